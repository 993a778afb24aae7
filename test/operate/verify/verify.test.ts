import { describe, expect, test, vi } from 'vitest'
import type { Problem } from '../../../src/index.js'
import type { Database } from '../../../src/store/database.js'
import type { Transaction } from '../../../src/store/store.js'
import { updateLease } from '../../../src/zone/batch-lease.js'
import { addCounts } from '../../../src/zone/counts.js'
import { COMPLETE, type Outcome } from '../../../src/zone/outcome.js'
import { recorder } from '../../support/handlers.js'
import { type StoreKind, storeKinds } from '../../support/stores.js'
import { entries, GARBAGE, mail, openJobsZone, sms } from '../../zone/jobs-zone.js'

/** A namespace with a record of every kind. */
async function populate(kind: StoreKind) {
  const world = await openJobsZone(kind)
  const { acme, quick, clock, keys } = world
  await quick.configure({ defaults: { weight: 2 } })
  await acme.configure({ weight: 3 })
  await acme.enqueueMany(
    mail,
    ['done', 'dead', 'held', 'named'].map((id) => ({ payload: 0, id, dedupeFor: '1h' })),
  )
  await acme.enqueue(mail, 'x'.repeat(100_000))
  await acme.queue('inbox').enqueue(0)
  await acme.transact((tx) => tx.data.set(['key'], 1))
  await world.tamper((tx) => tx.set(Buffer.concat([acme.prefix, Buffer.from('raw')]), GARBAGE))
  const [held] = await world.lease(3)
  const outcomes = new Map<number, Outcome>([
    [0, COMPLETE],
    [1, { kind: 'dead', record: held.items[1].record }],
  ])
  await world.inZone((zone) => updateLease(zone, held, { outcomes }, clock.now()))
  const [[named], [large]] = await world.rowsIn(keys.section('order'))
  const uid = keys.parseItem(large)?.uid as string
  const { cluster } = world
  return {
    ...world,
    held,
    named,
    large,
    uid,
    tenant: world.keysOf('acme'),
    top: cluster.topLevel.keys,
    namespace: cluster.keys,
  }
}

type Stored = Awaited<ReturnType<typeof populate>>
type Damage = (tx: Transaction, stored: Stored) => unknown
const lose =
  (key: (stored: Stored) => Buffer): Damage =>
  (tx, stored) =>
    tx.clear(key(stored))
const garble =
  (key: (stored: Stored) => Buffer): Damage =>
  (tx, stored) =>
    tx.set(key(stored), GARBAGE)

// biome-ignore format: a table
const DAMAGE: [Problem['kind'], string, Damage][] = [
  ['damaged-record', 'Item named cannot be decoded', garble(({ named }) => named)],
  ['damaged-record', 'The entry for id named', garble(({ keys }) => keys.idEntry('named'))],
  ['damaged-record', 'Dead item dead', garble(({ keys }) => keys.dead('dead'))],
  ['damaged-record', 'Lease ', garble(({ keys, held }) => keys.leaseState(held))],
  ['damaged-record', 'Lease ', lose(({ keys, held }) => keys.leaseItems(held))],
  ['damaged-record', 'The pointer', garble(({ top }) => top.pointer('acme'))],
  ['damaged-record', 'The settings', garble(({ tenant }) => tenant.settings)],
  ['damaged-record', 'The settings', garble(({ namespace }) => namespace.settings)],
  ['missing-key', 'Item named has no entry', lose(({ keys }) => keys.idEntry('named'))],
  ['missing-key', 'Item held has no entry', lose(({ keys }) => keys.idEntry('held'))],
  ['missing-key', 'Dead item dead has no entry', lose(({ keys }) => keys.idEntry('dead'))],
  ['missing-key', 'The payload of item', lose(({ keys, uid }) => keys.chunkOwner(uid))],
  ['missing-key', 'Part of the payload', lose(({ keys, uid }) => keys.chunk(uid, 1))],
  ['missing-key', 'from the pointer index', lose(({ top }) => top.indexEntry('acme'))],
  ['missing-key', 'from the top-level queue', (tx, { top }) => tx.clearRange(top.section('turns'))],
  ['missing-pointer', 'no pointer', lose(({ top }) => top.pointer('acme'))],
  ['late-pointer', 'the end of a lease', lose(({ top }) => top.note('acme'))],
  ['orphaned-key', 'id named leads to no item', lose(({ named }) => named)],
  ['orphaned-key', 'id dead leads to no item', lose(({ keys }) => keys.dead('dead'))],
  ['orphaned-key', 'id done leads to no item', (tx, { keys }) => tx.clearRange(keys.section('remembered'))],
  ['orphaned-key', 'has no item', lose(({ large }) => large)],
  ['orphaned-key', 'belongs to nothing', lose(({ keys, held }) => keys.leaseState(held))],
  ['orphaned-key', 'pointer index has no pointer', garble(({ top }) => top.indexEntry('ghost'))],
  ...[0, 1, 3, 4, 6, 7, 8].map((section): [Problem['kind'], string, Damage] =>
    ['orphaned-key', 'belongs to nothing', garble(({ keys }) => keys.space.key(section, 5))]),
  ['orphaned-key', 'belongs to nothing', garble(({ tenant }) => tenant.space.key(1, 5))],
  ['orphaned-key', 'belongs to nothing', garble(({ tenant }) => tenant.space.key(9))],
  ['orphaned-key', 'belongs to nothing', garble(({ tenant }) => tenant.queues.key(5))],
  ['orphaned-key', 'belongs to nothing', garble(({ namespace }) => namespace.tenants.key(5))],
  ['orphaned-key', 'belongs to nothing', garble(({ namespace }) => namespace.tenants.key(null))],
  ['orphaned-key', 'belongs to nothing', garble(({ namespace }) => namespace.space.key('stray'))],
  ['orphaned-key', 'belongs to nothing', garble(({ namespace }) => namespace.space.key(9))],
  ['wrong-count', 'leased count of mail is 2, but there are 1', (tx, { keys }) => addCounts({ tx, keys }, 'mail', { leased: 1 })],
  ['wrong-count', 'waiting count is 0, but there are 1', lose(({ tenant }) => tenant.queue('inbox').counts(''))],
]

/** Stages other work between the transactions of a long check. */
function beforeEachRead(db: Database, work: () => Promise<unknown>) {
  const read = db.read.bind(db)
  vi.spyOn(db, 'read').mockImplementation((...args) => work().then(() => read(...args)))
}

describe.each(storeKinds)('verify on %s', (kind) => {
  test('finds each kind of damage, and nothing once it is undone', async () => {
    const stored = await populate(kind)
    const { quick, tamper, rowsIn, namespace } = stored
    const sound = await rowsIn(namespace.space.range())
    for (const [row, [kind, text, damage]] of DAMAGE.entries()) {
      await tamper((tx) => damage(tx, stored))
      const problem = expect.objectContaining({ kind, message: expect.stringContaining(text) })
      expect
        .soft(await quick.verify(), `row ${row}`)
        .toMatchObject({ ok: false, problems: expect.arrayContaining([problem]) })
      await tamper((tx) => {
        tx.clearRange(namespace.space.range())
        for (const [key, value] of sound) tx.set(key, value)
      })
    }
    expect(await quick.verify()).toEqual({ ok: true, problems: [], uncounted: [] })
  })

  test('repairs what follows from the items, and never loses one', async () => {
    const stored = await populate(kind)
    const { quick, tamper, rowsIn, namespace, keys } = stored
    const sound = await rowsIn(namespace.space.range())
    const itemRows = () =>
      Promise.all(
        (['order', 'leaseItems', 'dead', 'chunks'] as const).map((name) =>
          rowsIn(keys.section(name)),
        ),
      )
    const mendable =
      /ointer|top-level|count|end of a lease|entry for id named|id (named|dead) leads|(named|dead) has no entry/
    for (const [, text, damage] of DAMAGE.filter(
      ([kind, text]) => mendable.test(text) || kind === 'damaged-record',
    )) {
      await tamper((tx) => damage(tx, stored))
      const before = await itemRows()
      const { ok, repaired } = await quick.verify({ repair: true })
      expect
        .soft([ok, repaired.length > 0], text)
        .toEqual([mendable.test(text), mendable.test(text)])
      expect(await itemRows()).toEqual(before)
      await tamper((tx) => {
        tx.clearRange(namespace.space.range())
        for (const [key, value] of sound) tx.set(key, value)
      })
    }
  })

  test('a consumer finds items whose pointer and counts have been rebuilt, even by two repairs at once', async () => {
    const { acme, quick, tamper, cluster, keys, world, clock } = await openJobsZone(kind)
    await acme.enqueueMany(mail, entries(3))
    await tamper((tx) =>
      [cluster.keys.topLevel.range(), keys.section('counts')].map((range) => tx.clearRange(range)),
    )
    await Promise.all([quick.verify({ repair: true }), quick.verify({ repair: true })])
    expect((await acme.stats()).total).toBe(3)
    const mails = recorder(mail, clock, 0)
    await quick.consume({ handlers: [mails.handler] })
    await world.until(() => mails.runs.length === 3)
  })

  test('finds a pointer that sleeps past an item, with no note', async () => {
    const { acme, quick, tamper, cluster } = await openJobsZone(kind)
    await acme.enqueue(mail, 0, { delay: '1h' })
    await acme.enqueue(mail, 0, { delay: '1m', priority: 1 })
    await tamper((tx) => tx.clear(cluster.topLevel.keys.note('acme')))
    expect((await quick.verify()).problems).toMatchObject([
      { kind: 'late-pointer', tenant: 'acme' },
    ])
  })

  test('counts a zone of many pages exactly', async () => {
    const { acme, quick, lease, inZone } = await openJobsZone(kind)
    await acme.enqueueMany(
      mail,
      entries(600).map(({ payload }) => ({ payload, id: `id-${payload}` })),
    )
    await acme.enqueueMany(sms, entries(900))
    await lease(300)
    expect(await quick.verify()).toEqual({ ok: true, problems: [], uncounted: [] })
    await inZone((zone) => addCounts(zone, 'sms', { waiting: 1 }))
    expect((await quick.verify()).problems).toMatchObject([{ kind: 'wrong-count', tenant: 'acme' }])
  })

  test('does not blame a large zone that grows while it is read', async () => {
    const { acme, quick, cluster } = await openJobsZone(kind)
    await acme.enqueueMany(mail, entries(1_100))
    beforeEachRead(cluster.db, () => acme.enqueue(mail, 0))
    expect(await quick.verify()).toEqual({ ok: true, problems: [], uncounted: ['acme'] })
  })

  test('does not blame a large zone whose items move steadily, and leave the counts alone', async () => {
    const { acme, quick, cluster } = await openJobsZone(kind)
    await acme.transact((tx) => Promise.all(entries(1_100).map(() => tx.queue('inbox').enqueue(0))))
    beforeEachRead(cluster.db, () =>
      acme.transact(async (tx) => {
        const [{ id, leaseId }] = await tx.queue('inbox').dequeue()
        await tx.queue('inbox').requeue(id, leaseId, { delay: '1h' })
      }),
    )
    expect(await quick.verify()).toEqual({ ok: true, problems: [], uncounted: ['acme'] })
  })
})
