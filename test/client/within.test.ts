import { createRequire } from 'node:module'
import type { Transaction } from 'foundationdb'
import { describe, expect, onTestFinished, test } from 'vitest'
import { connect } from '../../src/index.js'
import { NamespaceKeys } from '../../src/namespace/namespace-keys.js'
import { invalid, refusal } from '../base/refusal.js'
import { clusterFile, hasFoundationDb, scratchLocation } from '../support/stores.js'
import { entries, mail } from '../zone/jobs-zone.js'

/** An app whose `Database` is scoped and has encodings, and a queue opened on that. */
async function setUp() {
  const { namespace } = scratchLocation('foundationdb')
  const fdb: typeof import('foundationdb') = createRequire(import.meta.url)('foundationdb')
  fdb.setAPIVersion(720)
  const root = fdb.open(clusterFile())
  const keys = new NamespaceKeys(namespace)
  const quick = await connect(root.at(keys.space.key('unused')), { namespace })
  const acme = quick.tenant('acme')
  const db = root.at(acme.prefix, fdb.encoders.tuple, fdb.encoders.json)
  onTestFinished(() => quick.close().then(() => root.close()))
  /** The app's order, the payloads in the queue, and what verify has to say. */
  const stored = async () => [
    await db.get('order'),
    (await acme.peek()).map(({ payload }) => payload),
    (await quick.verify()).problems,
  ]
  return { fdb, root, db, keys, quick, acme, stored }
}

describe.runIf(hasFoundationDb)("an enqueue within the app's transaction", () => {
  test.each(['scoped', 'unscoped', 'snapshot', 'rescoped snapshot'])(
    'commits with it, through a %s view',
    async (form) => {
      const { root, db, acme, stored } = await setUp()
      await (form === 'unscoped' ? root : db).doTn(
        async (tn: Transaction<never, never, never, never>) => {
          tn.at(db).set('order', 'paid')
          const view =
            form === 'snapshot'
              ? tn.snapshot()
              : form === 'rescoped snapshot'
                ? tn.snapshot().at(db.at(['inner']))
                : tn
          await acme.within(view).enqueue(mail, 1)
          await acme.within(view).enqueueMany(mail, [{ payload: 2 }])
        },
      )
      expect(await stored()).toEqual(['paid', [1, 2], []])
    },
  )

  test('is rolled back with it', async () => {
    const { db, acme, stored } = await setUp()
    const abandoned = db.doTn(async (tn) => {
      await acme.within(tn).enqueue(mail, 1)
      throw new Error('abandoned')
    })
    await expect(abandoned).rejects.toThrow('abandoned')
    expect(await stored()).toEqual([undefined, [], []])
  })

  test('is stored once after a retry, even by an enqueuer kept from the first attempt', async () => {
    const { db, acme, stored } = await setUp()
    let attempts = 0
    let enqueuer: ReturnType<typeof acme.within>
    await db.doTn(async (tn) => {
      enqueuer ??= acme.within(tn)
      await tn.get('order')
      await enqueuer.enqueue(mail, ++attempts, { id: 'a' })
      if (attempts === 1) await db.set('order', 'changed')
    })
    expect(await stored()).toEqual(['changed', [2], []])
  })

  test('conflicts over an id even through a snapshot view, and over nothing else', async () => {
    const { db, acme } = await setUp()
    await acme.enqueue(mail, 'so that there is a pointer')
    const beside = async (mine: string | undefined, rivals: string | undefined) => {
      let attempts = 0
      return db.doTn(async (tn) => {
        const { created } = await acme.within(tn.snapshot()).enqueue(mail, 0, { id: mine })
        if (++attempts === 1) await acme.enqueue(mail, 0, { id: rivals })
        return [attempts, created]
      })
    }
    expect([
      await beside('a', 'a'),
      await beside('b', 'c'),
      await beside(undefined, undefined),
    ]).toEqual([
      [2, false],
      [1, true],
      [1, true],
    ])
  })

  test('takes turns with others that are awaited at once', async () => {
    const { db, quick, acme, stored } = await setUp()
    const results = await db.doTn((tn) =>
      Promise.all([
        ...entries(6).map(({ payload }) =>
          acme
            .within(payload % 2 ? tn.snapshot() : tn)
            .enqueue(mail, payload, { id: `${payload % 3}`, delay: 1e6 * (payload + 1) }),
        ),
        quick.tenant('other').within(tn).enqueue(mail, 0, { id: '0' }),
      ]),
    )
    expect(results.map(({ created }) => created)).toEqual([
      true,
      true,
      true,
      false,
      false,
      false,
      true,
    ])
    expect(await stored()).toEqual([undefined, [0, 1, 2], []])
  })

  test("lets FoundationDB's errors through to the app's retry loop", async () => {
    const { fdb, db, acme, stored } = await setUp()
    const errors: unknown[] = []
    await db.doTn(async (tn) => {
      if (errors.length === 0) tn.setReadVersion(Buffer.of(0, 0, 0, 0, 0, 0, 0, 1))
      await acme
        .within(tn)
        .enqueue(mail, 1)
        .catch((error) => {
          errors.push(error)
          throw error
        })
    })
    expect(errors).toEqual([expect.any(fdb.FDBError)])
    expect(await stored()).toEqual([undefined, [1], []])
  })

  test('fails the commit if it was not awaited, and fails itself if it comes too late', async () => {
    const { db, acme, stored } = await setUp()
    const forgetful = db.doTn(async (tn) => {
      tn.set('order', 'paid')
      void acme.within(tn).enqueue(mail, 1)
    })
    await expect(forgetful).rejects.toEqual(refusal('NOT_AWAITED'))
    const ended = await db.doTn(async (tn) => {
      tn.set('other', 1)
      return tn
    })
    await expect(acme.within(ended).enqueue(mail, 2)).rejects.toEqual(refusal('NOT_AWAITED'))
    expect(await stored()).toEqual([undefined, [], []])
  })

  test('leaves the transaction usable when it is refused', async () => {
    const { db, acme, stored } = await setUp()
    await acme.configure({ maxBacklog: 1 })
    await db.doTn(async (tn) => {
      await expect(acme.within(tn).enqueue(mail, 1n)).rejects.toEqual(invalid('BigInt'))
      await expect(acme.within(tn).enqueueMany(mail, entries(2))).rejects.toEqual(
        refusal('BACKLOG_FULL'),
      )
      tn.set('order', 'paid')
    })
    expect(() => acme.within(db)).toThrow(invalid('Expected a transaction'))
    expect(await stored()).toEqual(['paid', [], []])
  })

  test.each(['no such namespace', 'a namespace of the same name'])(
    'refuses a cluster that has %s',
    async (has) => {
      const { root, keys, acme } = await setUp()
      await acme.enqueue(mail, 0)
      // The namespace is replaced under the connection, which is how another cluster would look to it.
      const { begin, end } = keys.space.range()
      await root.clearRange(begin, end)
      if (has !== 'no such namespace') {
        const other = await connect(root, { namespace: keys.name })
        await other.tenant('acme').enqueue(mail, 0)
        await other.close()
      }
      const before = await root.getRangeAll(begin, end)
      await root.doTn((tn) =>
        expect(acme.within(tn).enqueue(mail, 1)).rejects.toEqual(
          refusal('WRONG_CLUSTER', "tenant 'acme'"),
        ),
      )
      expect(await root.getRangeAll(begin, end)).toEqual(before)
    },
  )
})

describe.runIf(hasFoundationDb)("a connection on the app's Database", () => {
  test("commits or rolls back the app's own keys and other tenants' items through tx.native", async () => {
    const { db, quick, acme, stored } = await setUp()
    const pay = (state: string) =>
      acme.transact(async (tx) => {
        const tn = tx.native as Transaction
        tn.at(db).set('order', state)
        await tx.enqueue(mail, state)
        await quick.tenant('other').within(tn).enqueue(mail, state)
        if (state === 'void') throw new Error('abandoned')
      })
    await pay('paid')
    await expect(pay('void')).rejects.toThrow('abandoned')
    expect([await stored(), (await quick.stats()).total]).toEqual([['paid', ['paid'], []], 2])
  })

  test('leaves the Database open when it closes', async () => {
    const { db, quick } = await setUp()
    await quick.close()
    await db.set('order', 'later')
    expect(await db.get('order')).toBe('later')
  })
})
