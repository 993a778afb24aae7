import { describe, expect, test } from 'vitest'
import type { Clock } from '../../src/base/clock.js'
import { systemRandom } from '../../src/base/random.js'
import { Database } from '../../src/store/database.js'
import { readAll, readNames } from '../../src/store/paging.js'
import type { Attempt, Store, Transaction } from '../../src/store/store.js'
import { StoreError, type StoreFault } from '../../src/store/store-error.js'
import { refusal } from '../base/refusal.js'
import { ManualClock } from '../support/manual-clock.js'
import { openScratchStore, type StoreKind, storeKinds } from '../support/stores.js'

const TIMEOUT = 10_000
const MINUTE = 60_000

/** Takes the place of one commit. The attempt stays open, so that it can commit later. */
type Mishap = (attempt: Attempt) => Promise<unknown>

const fail = (fault: StoreFault) => () => Promise.reject(new StoreError(fault, `staged ${fault}`))
const lose = fail('unknown-result')
const applyAndLose: Mishap = (attempt) => attempt.commit().then(lose)

/** A database on a real store, whose next commits go as `mishaps` says. Its waits take no time. */
async function setUp(kind: StoreKind, losesCommitResults = true) {
  const { store, space } = await openScratchStore(kind)
  const time = new ManualClock()
  const clock: Clock = {
    now: () => time.now(),
    soon: time.soon,
    after(delay, callback) {
      setImmediate(() => time.jump(delay))
      return time.after(delay, callback)
    },
  }
  const mishaps: Mishap[] = []
  const begin = () => {
    const attempt = store.begin({ timeout: 30_000 })
    let mishap: Mishap | undefined
    const staged = {
      commit() {
        mishap = mishaps.shift()
        return mishap ? mishap(attempt) : attempt.commit()
      },
      close: () => mishap ?? attempt.close(),
    }
    return new Proxy(attempt, {
      get: (_, key) => (Reflect.get(staged, key) ?? Reflect.get(attempt, key)).bind(attempt),
    })
  }
  const link = { clock, losesCommitResults, begin, recognise: store.recognise, async close() {} }
  const markers = space.at('markers')
  const open = () =>
    new Database(link as unknown as Store, { markers, random: systemRandom, timeout: TIMEOUT })
  const db = open()
  const counter = space.key('counter')
  return {
    db,
    open,
    time,
    space,
    mishaps,
    /** Nothing that it reads changes, so only the marker can keep it from applying twice. */
    increment: () =>
      db.write(async (tx, attempt) => {
        await tx.get(space.key('unchanging'))
        tx.add(counter, Buffer.of(1))
        return attempt
      }),
    count: () => open().read(async (tx) => (await tx.get(counter))?.[0] ?? 0),
    markerRows: () => db.read((tx) => readAll(tx, markers.range())),
  }
}

describe.each(storeKinds)('the retry loop on %s', (kind) => {
  test('transactions that contend all apply, once each', async () => {
    const { db, space } = await setUp(kind)
    const key = space.key('contended')
    const next = async (tx: Transaction) => {
      const count = ((await tx.get(key))?.[0] ?? 0) + 1
      tx.set(key, Buffer.of(count))
      return count
    }
    const counts = await Promise.all(Array.from({ length: 8 }, () => db.write(next)))
    expect(counts.sort()).toEqual([1, 2, 3, 4, 5, 6, 7, 8])
  })

  test.each<[string, Mishap[], number]>([
    ['a conflict', [fail('conflict')], 2],
    ['two slow attempts', [fail('too-old'), fail('too-old')], 3],
    ['a short outage', Array(5).fill(fail('unavailable')), 6],
    ['an unknown result that was applied', [applyAndLose], 1],
    ['an unknown result that was not applied', [lose], 2],
    ['an unknown result, and another while asking about it', [lose, applyAndLose, lose], 2],
  ])('a write applies once after %s', async (_, staged, attempts) => {
    const { mishaps, increment, count } = await setUp(kind)
    mishaps.push(...staged)
    expect([await increment(), await count()]).toEqual([attempts, 1])
  })

  test('a commit still in flight is shut out once it has been called not applied', async () => {
    const { mishaps, increment, count } = await setUp(kind)
    let inFlight: Attempt | undefined
    mishaps.push((attempt) => {
      inFlight = attempt
      return lose()
    })
    expect(await increment()).toBe(2)
    await expect(inFlight?.commit()).rejects.toMatchObject({ fault: 'conflict' })
    expect(await count()).toBe(1)
  })

  test('a commit that lands while it is being asked about is not repeated', async () => {
    const { mishaps, increment, count } = await setUp(kind)
    mishaps.push((inFlight) => {
      mishaps.push((question) => inFlight.commit().then(() => question.commit()))
      return lose()
    })
    expect([await increment(), await count()]).toEqual([1, 1])
  })

  test.each<[string, Mishap[], object]>([
    [
      'endless conflicts',
      Array(100).fill(fail('conflict')),
      refusal('TRANSACTION_CONFLICT', '100 attempts'),
    ],
    [
      'three slow attempts',
      Array(3).fill(fail('too-old')),
      refusal('TRANSACTION_TOO_SLOW', '5000ms'),
    ],
    [
      'a long outage',
      Array(999).fill(fail('unavailable')),
      refusal('STORE_UNAVAILABLE', '10000ms'),
    ],
    ['a failure that no retry mends', [fail('failed')], refusal('STORE_FAILED')],
    [
      'an outage after an unknown result',
      [lose, ...Array(999).fill(fail('unavailable'))],
      refusal('COMMIT_UNKNOWN'),
    ],
  ])('a write ends in bounded time after %s', async (_, staged, error) => {
    const { mishaps, increment, count, time } = await setUp(kind)
    const start = time.now()
    mishaps.push(...staged)
    await expect(increment()).rejects.toEqual(error)
    expect(time.now() - start).toBeLessThan(MINUTE)
    expect(await count()).toBe(0)
  })

  test('an outcome whose marker may have been swept is unknown, and is not repeated', async () => {
    const { mishaps, increment, count, time, open } = await setUp(kind)
    mishaps.push(async (attempt) => {
      await attempt.commit()
      time.jump(11 * MINUTE)
      await open().write(async () => {})
      return lose()
    })
    await expect(increment()).rejects.toEqual(refusal('COMMIT_UNKNOWN'))
    expect(await count()).toBe(1)
  })

  test('markers are swept after ten minutes, and only the watermark stays', async () => {
    const { increment, markerRows, time } = await setUp(kind)
    await Promise.all(Array.from({ length: 40 }, increment))
    time.jump(9 * MINUTE)
    await increment()
    expect(await markerRows()).toHaveLength(1 + 41)
    time.jump(2 * MINUTE)
    await increment()
    expect(await markerRows()).toHaveLength(1 + 2)
  })

  test('a store that cannot be asked gets no markers, and its unknown result stays unknown', async () => {
    const { mishaps, increment, count, markerRows } = await setUp(kind, false)
    mishaps.push(applyAndLose)
    await expect(increment()).rejects.toEqual(refusal('COMMIT_UNKNOWN'))
    expect([await count(), await markerRows()]).toEqual([1, []])
  })

  test('closing ends a loop that is retrying', async () => {
    const { db, mishaps, increment } = await setUp(kind)
    mishaps.push(() => db.close().then(fail('conflict')))
    await expect(increment()).rejects.toEqual(refusal('CLOSED'))
  })

  test('names are listed once each, past large ones and past keys that are no name', async () => {
    const { db, space } = await setUp(kind)
    const names = space.at('names')
    await db.write(async (tx) => {
      for (let index = 0; index < 600; index++) {
        tx.set(names.key('a', index), Buffer.of())
        tx.set(
          Buffer.concat([names.prefix, Buffer.of(2, 0xfe, 0, 1, index >> 8, index)]),
          Buffer.of(),
        )
      }
      for (const name of ['a\0', 'b', 7]) tx.set(names.key(name), Buffer.of())
    })
    const listed: string[] = []
    for await (const page of readNames(db, names)) if (listed.push(...page) > 3) break
    expect(listed).toEqual(['a', 'a\0', 'b'])
  })
})
