import type { Transaction } from 'foundationdb'
import { describe, expect, test } from 'vitest'
import { STORE_LIMITS } from '../../../src/store/limits.js'
import type { AdoptedTransaction } from '../../../src/store/store.js'
import { hasFoundationDb } from '../../support/stores.js'
import { bytes, commit, outcomeOf, read } from '../attempts.js'
import { setUpApp } from './app.js'

const VALUE = bytes('value')
const NOT_AWAITED = { code: 'NOT_AWAITED' }

async function setUp() {
  const app = await setUpApp()
  return { ...app, adopt: (native: unknown) => app.store.adopt?.(native) as AdoptedTransaction }
}

function gate(): { opened: Promise<void>; open: () => void } {
  let open = () => {}
  const opened = new Promise<void>((resolve) => {
    open = resolve
  })
  return { opened, open }
}

describe.runIf(hasFoundationDb)('an adopted transaction', () => {
  test("writes at the root, and commits with the app's own writes", async () => {
    const { database, store, adopt, key, other } = await setUp()
    await database.doTn(async (tn) => {
      tn.set(['order'], { total: 3 })
      adopt(tn).set(key, VALUE)
      ;(adopt(tn).native as Transaction).set(other, VALUE)
    })
    expect(await database.get(['order'])).toEqual({ total: 3 })
    expect([await read(store, key), await read(store, other)]).toEqual(['value', 'value'])
  })

  test('stores nothing and calls nothing back if the app throws', async () => {
    const { database, store, adopt, key } = await setUp()
    const calls: string[] = []
    const done = database.doTn(async (tn) => {
      adopt(tn).set(key, VALUE)
      adopt(tn).afterCommit(() => calls.push('committed'))
      throw new Error('out of stock')
    })
    await expect(done).rejects.toThrow('out of stock')
    expect([await read(store, key), calls]).toEqual([undefined, []])
  })

  test('is the same for every view of an attempt', async () => {
    const { root, database, adopt } = await setUp()
    const tn = database.rawCreateTransaction()
    const tx = adopt(tn.snapshot())
    expect(adopt(tn)).toBe(tx)
    expect(adopt(tn.at(root))).toBe(tx)
    expect(tx.native).toMatchObject({ isSnapshot: false })
  })

  test.each([
    ['conflicts, even through a snapshot view', false, 2],
    ['does not conflict if it asks for a snapshot read', true, 1],
  ])('%s', async (_, snapshot, attempts) => {
    const { database, store, adopt, key, other } = await setUp()
    const calls: number[] = []
    let count = 0
    await database.doTn(async (tn) => {
      const attempt = ++count
      const tx = adopt(tn.snapshot())
      await tx.get(key, { snapshot })
      tx.set(other, VALUE)
      tx.afterCommit(() => calls.push(attempt))
      if (attempt === 1) await commit(store, (rival) => rival.set(key, VALUE))
    })
    expect(count).toBe(attempts)
    expect(calls).toEqual([attempts])
  })

  test("passes FoundationDB's errors on unchanged", async () => {
    const { fdb, database, adopt, key } = await setUp()
    const tn = database.rawCreateTransaction()
    tn.rawCancel()
    await expect(adopt(tn).get(key)).rejects.toBeInstanceOf(fdb.FDBError)
  })

  test('commits tracked work that was awaited', async () => {
    const { database, store, adopt, key } = await setUp()
    const result = await database.doTn((tn) =>
      adopt(tn).track(async () => {
        adopt(tn).set(key, (await adopt(tn).get(key)) ?? VALUE)
        return 'done'
      }),
    )
    expect([result, await read(store, key)]).toEqual(['done', 'value'])
  })

  test('lets work that was not awaited finish, and then fails the commit', async () => {
    const { database, store, adopt, key, other } = await setUp()
    const events: string[] = []
    const done = database.doTn(async (tn) => {
      const tx = adopt(tn)
      tn.set(['order'], 1)
      tx.afterCommit(() => events.push('committed'))
      void tx.track(async () => {
        await tx.get(key)
        await tx.get(other)
        tx.set(key, VALUE)
        events.push('finished')
      })
    })
    await expect(done).rejects.toMatchObject(NOT_AWAITED)
    expect(events).toEqual(['finished'])
    expect([await database.get(['order']), await read(store, key)]).toEqual([undefined, undefined])
  })

  test('keeps work from an earlier attempt out of the next, which does not wait for it', async () => {
    const { fdb, database, store, adopt, key, other } = await setUp()
    const [retried, committed] = [gate(), gate()]
    const seen: AdoptedTransaction[] = []
    let lateWrite: string | undefined
    await database.doTn(async (tn) => {
      const tx = adopt(tn)
      if (seen.push(tx) === 1) {
        void tx.track(async () => {
          await retried.opened
          lateWrite = await outcomeOf(() => tx.set(key, VALUE))
          await committed.opened
        })
        throw new fdb.FDBError('a conflict', 1020)
      }
      retried.open()
      await tx.get(other)
      tx.set(other, VALUE)
    })
    committed.open()

    expect(new Set(seen).size).toBe(2)
    expect(lateWrite).toBe('used-after-commit')
    expect([await read(store, key), await read(store, other)]).toEqual([undefined, 'value'])
  })

  test('starts afresh when the app resets it, and commits by callback', async () => {
    const { database, store, adopt, key, other } = await setUp()
    const tn = database.rawCreateTransaction()
    const first = adopt(tn)
    first.set(key, VALUE)
    tn.rawReset()
    adopt(tn).set(other, VALUE)
    expect(await outcomeOf(first.get(key))).toBe('used-after-commit')
    expect(await new Promise((resolve) => tn.rawCommit(resolve))).toBeUndefined()
    expect([await read(store, key), await read(store, other)]).toEqual([undefined, 'value'])
  })

  test('cannot be used after the commit', async () => {
    const { database, adopt, key } = await setUp()
    const [tn, tx] = await database.doTn(async (tn) => [tn, adopt(tn)] as const)
    expect(() => tx.set(key, VALUE)).toThrow(expect.objectContaining(NOT_AWAITED))
    await expect(adopt(tn).get(key)).rejects.toMatchObject(NOT_AWAITED)
    await expect(tx.track(async () => {})).rejects.toMatchObject(NOT_AWAITED)
  })

  test('cannot be read if it is first adopted after the commit', async () => {
    const { database, adopt, key } = await setUp()
    const tn = database.rawCreateTransaction()
    tn.set(['order'], 1)
    await tn.rawCommit()
    await expect(adopt(tn).get(key)).rejects.toMatchObject(NOT_AWAITED)
  })

  test("fails the app's commit with a key over the store's limit", async () => {
    const { database, adopt, key } = await setUp()
    const done = database.doTn(async (tn) => {
      tn.set(['order'], 1)
      adopt(tn).set(Buffer.concat([key], STORE_LIMITS.keyBytes + 1), VALUE)
    })
    expect(await outcomeOf(done)).toBe('key-too-large')
    expect(await database.get(['order'])).toBeUndefined()
  })

  test('must be a transaction', async () => {
    const { database, adopt } = await setUp()
    for (const value of [undefined, null, 'tn', {}, database]) {
      expect(() => adopt(value)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }))
    }
  })
})
