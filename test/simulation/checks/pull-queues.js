import { rarePath } from '../world/landmarks.js'

const TAKEN_OVER = rarePath("a pull queue's expired lease is taken over")
const REFUSED = rarePath('a pull queue refuses a stale lease')

/** In a zone used on its own, an item is leased only once vested, and obeys only its latest lease. */
export function checkPullQueues(world) {
  const honoured = new Set()

  world.on('change', ({ process, moves }) => {
    for (const { serial, from, to } of moves.filter(({ from }) => from?.where === 'pulled')) {
      const fail = (message) => world.fail('pull queues', `${process.name} ${message} #${serial}`)
      const { leaseId } = from.record
      if (to?.record.leaseId && to.record.leaseId !== leaseId) {
        if (from.vestsAt > process.latestTime) fail('leased the unvested or leased')
        if (leaseId) world.reach(TAKEN_OVER)
        continue
      }
      const kinds = !to
        ? ['complete', 'discard']
        : to.record.leaseId
          ? ['extendLease']
          : ['requeue']
      const call = world.ledger.callBehind(
        process,
        (call) =>
          kinds.includes(call.kind) &&
          call.id === from.id &&
          (call.kind === 'discard' || call.leaseId === leaseId),
      )
      if (call) honoured.add(call)
      else fail(`had no current lease to ${kinds[0]}`)
    }
  })

  world.on('return', (call) => {
    if (call.leaseId === undefined || call.outcome === 'unknown') return
    if (call.error?.code === 'LEASE_LOST') world.reach(REFUSED)
    if (honoured.has(call) !== (call.outcome === 'done'))
      world.fail('pull queues', `"${call.label}" was ${call.outcome}, which the store belies`)
  })
}
