import { isDeepStrictEqual } from 'node:util'
import { plain, TENANTS, transactional } from '../jobs.js'
import { storeWithBacklog } from './folders.js'

/** Shows that the audit can fail. It must name each item that was tampered with, and no other. */
export async function planted(stage) {
  const { workload } = await storeWithBacklog(stage)
  const quick = await workload.connection()
  const tenants = TENANTS.map((name) => quick.tenant(name))
  const waiting = async (type) => {
    const peek = async (tenant) =>
      (await tenant.peek({ type })).map((item) => ({ ...item, tenant }))
    return (await Promise.all(tenants.map(peek))).flat()
  }
  const [lostPlain] = await waiting(plain)
  const [lostTransactional, doubled] = await waiting(transactional)
  const invented = { payload: { batch: 'nobody.1', index: 0 } }

  for (const { tenant, id } of [lostPlain, lostTransactional]) await tenant.cancel(id)
  await doubled.tenant.enqueue(transactional, doubled.payload)
  await tenants[0].enqueue(plain, invented.payload)

  // As if a producer had died in a call, and only the first of its two items had been stored.
  workload.ledger.trying('dying.1', plain.name, 2)
  await tenants[0].enqueue(plain, { batch: 'dying.1', index: 0 })

  workload.consume()
  const { breaches } = await workload.drain()
  const names = (...items) => items.map(({ payload }) => `${payload.batch}/${payload.index}`)
  const expected = {
    lost: names(lostPlain, lostTransactional),
    doubled: names(doubled),
    invented: names(invented),
    torn: ['dying.1/1'],
  }
  for (const [kind, items] of Object.entries(expected)) {
    const isExact = isDeepStrictEqual(breaches[kind].toSorted(), items.toSorted())
    stage.expect(isExact, `Planted as ${kind}: [${items}]. The audit found [${breaches[kind]}]`)
    if (isExact) stage.count('plantedAndFound', items.length)
  }
}
