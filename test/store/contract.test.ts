import { getEventListeners } from 'node:events'
import { describe, expect, test } from 'vitest'
import { EMPTY, keyAfter, singleKey } from '../../src/store/keys.js'
import { STORE_LIMITS } from '../../src/store/limits.js'
import type { Attempt, KeyRange } from '../../src/store/store.js'
import { StoreError } from '../../src/store/store-error.js'
import { openScratchStore, type StoreKind, storeKinds } from '../support/stores.js'
import { begin, bytes, commit, int64, outcomeOf, read, valuesOf } from './attempts.js'

const OLD = bytes('old')
const NEW = bytes('new')
const ONE = int64(1)

/** A store in which `b` and `d` hold values, and `a`, `c` and `e` around them are absent. */
async function setUp(kind: StoreKind) {
  const { store, space } = await openScratchStore(kind)
  const row = (name: string) => space.key('rows', name)
  const keys = {
    ...{ a: row('a'), b: row('b'), c: row('c'), d: row('d'), e: row('e') },
    rows: space.range('rows'),
    empty: space.range('empty'),
    inEmpty: space.key('empty', 1),
    elsewhere: space.key('elsewhere'),
  }
  await commit(store, (tx) => {
    tx.set(keys.b, OLD)
    tx.set(keys.d, OLD)
  })
  return { store, space, ...keys }
}

type Scene = Awaited<ReturnType<typeof setUp>>
type Step = (tx: Attempt, scene: Scene) => unknown

const both =
  (first: Step, second: Step): Step =>
  async (tx, scene) => {
    await first(tx, scene)
    await second(tx, scene)
  }

const readsB: Step = (tx, { b }) => tx.get(b)
const setsB: Step = (tx, { b }) => tx.set(b, NEW)
const addsToB: Step = (tx, { b }) => tx.add(b, ONE)
const declaresReadOfB: Step = (tx, { b }) => tx.addReadConflict(singleKey(b))
const clearsRows: Step = (tx, { rows }) => tx.clearRange(rows)
const readsRows: Step = (tx, { rows }) => tx.getRange(rows, { limit: 10 })
const readsFirstRow: Step = (tx, { rows }) => tx.getRange(rows, { limit: 1 })
const readsLastRow: Step = (tx, { rows }) => tx.getRange(rows, { limit: 1, reverse: true })
const inserts =
  (name: 'a' | 'c' | 'e'): Step =>
  (tx, scene) =>
    tx.set(scene[name], NEW)

// biome-ignore format: a table
const RACES: [string, Step, string, Step, 'conflict' | 'succeeds'][] = [
  ['reads a key', readsB, 'writes it', setsB, 'conflict'],
  ['reads a key', readsB, 'writes the same value', (tx, { b }) => tx.set(b, OLD), 'conflict'],
  ['reads a key', readsB, 'writes the next key', (tx, { b }) => tx.set(keyAfter(b), NEW), 'succeeds'],
  ['reads a key', readsB, 'clears a range around it', clearsRows, 'conflict'],
  ['reads a key', readsB, 'clears a range that ends at it', (tx, { a, b }) => tx.clearRange({ begin: a, end: b }), 'succeeds'],
  ['reads a key', readsB, 'declares a write conflict on it', (tx, { b }) => tx.addWriteConflict(singleKey(b)), 'conflict'],
  ['reads a key', readsB, 'fails to compare-and-clear it', (tx, { b }) => tx.compareAndClear(b, NEW), 'conflict'],
  ['reads an absent key', (tx, { a }) => tx.get(a), 'clears it', (tx, { a }) => tx.clear(a), 'conflict'],
  ['snapshot-reads a key', (tx, { b }) => tx.get(b, { snapshot: true }), 'writes it', setsB, 'succeeds'],
  ['sets a key blindly', setsB, 'sets it', setsB, 'succeeds'],
  ['sets a key and then reads it', both(setsB, readsB), 'writes it', setsB, 'succeeds'],
  ['reads a key and then sets it', both(readsB, setsB), 'writes it', setsB, 'conflict'],
  ['sets a key and then adds a read conflict', both(setsB, declaresReadOfB), 'writes it', setsB, 'succeeds'],
  ['adds a read conflict and then sets the key', both(declaresReadOfB, setsB), 'writes it', setsB, 'conflict'],
  ['adds to a key', addsToB, 'adds to it', addsToB, 'succeeds'],
  ['adds to a key and then reads it', both(addsToB, readsB), 'adds to it', addsToB, 'conflict'],
  ['reads an empty range', (tx, { empty }) => tx.getRange(empty, { limit: 1 }), 'inserts into it', (tx, { inEmpty }) => tx.set(inEmpty, NEW), 'conflict'],
  ['reads an empty range', (tx, { empty }) => tx.getRange(empty, { limit: 1 }), 'stamps a key into it', (tx, { inEmpty }) => tx.setVersionstampedKey(inEmpty, EMPTY, NEW), 'conflict'],
  ['reads one row', readsFirstRow, 'inserts before it', inserts('a'), 'conflict'],
  ['reads one row', readsFirstRow, 'writes it', setsB, 'conflict'],
  ['reads one row', readsFirstRow, 'inserts after it', inserts('c'), 'succeeds'],
  ['reads one row in reverse', readsLastRow, 'inserts after it', inserts('e'), 'conflict'],
  ['reads one row in reverse', readsLastRow, 'inserts before it', inserts('c'), 'succeeds'],
  ['gets fewer rows than its limit', readsRows, 'inserts after the last', inserts('e'), 'conflict'],
  ['snapshot-reads a range', (tx, { rows }) => tx.getRange(rows, { limit: 10, snapshot: true }), 'inserts into it', inserts('c'), 'succeeds'],
  ['clears a range and then reads it', both(clearsRows, readsRows), 'inserts into it', inserts('c'), 'succeeds'],
  ['sets a key and then reads a range around it', both(setsB, readsRows), 'writes that key', setsB, 'succeeds'],
  ['sets a key and then reads a range around it', both(setsB, readsRows), 'inserts beside that key', inserts('c'), 'conflict'],
]

const padded = (key: Buffer, length: number): Buffer => Buffer.concat([key], length)
const inverted = ({ begin, end }: KeyRange): KeyRange => ({ begin: end, end: begin })
const LONGEST_VALUE = Buffer.alloc(STORE_LIMITS.valueBytes, 'v')
const TOO_LONG_VALUE = Buffer.alloc(STORE_LIMITS.valueBytes + 1)
const RESERVED_KEY = bytes('\xffquick-test')

const setsLongValues =
  (count: number): Step =>
  (tx, { space }) => {
    for (let i = 0; i < count; i++) tx.set(space.key('long', i), LONGEST_VALUE)
  }

// biome-ignore format: a table
const BREACHES: [string, Step, string][] = [
  ['a value over the limit', (tx, { a }) => tx.set(a, TOO_LONG_VALUE), 'value-too-large'],
  ['an operand over the limit', (tx, { a }) => tx.add(a, TOO_LONG_VALUE), 'value-too-large'],
  ['a key over the limit', (tx, { a }) => tx.set(padded(a, STORE_LIMITS.keyBytes + 1), NEW), 'key-too-large'],
  ['a key that its stamp takes over the limit', (tx, { a }) => tx.setVersionstampedKey(padded(a, STORE_LIMITS.keyBytes - 9), EMPTY, NEW), 'key-too-large'],
  ['a transaction over the limit', setsLongValues(101), 'transaction-too-large'],
  ['a key that starts with 0xff', (tx) => tx.set(RESERVED_KEY, NEW), 'illegal-key'],
  ['a clear of reserved keys', (tx) => tx.clearRange(singleKey(RESERVED_KEY)), 'illegal-key'],
  ['a clear of an inverted range', (tx, { rows }) => tx.clearRange(inverted(rows)), 'inverted-range'],
  ['a conflict on an inverted range', (tx, { rows }) => tx.addReadConflict(inverted(rows)), 'inverted-range'],
]

describe.each(storeKinds)('the %s store', (kind) => {
  describe('when two transactions race', () => {
    for (const [mine, first, theirs, second, outcome] of RACES) {
      const ending = outcome === 'conflict' ? 'conflicts' : 'commits'
      test(`one that ${mine} ${ending} after another ${theirs}`, async () => {
        const scene = await setUp(kind)
        const tx = begin(scene.store)
        await tx.get(scene.elsewhere, { snapshot: true })
        await first(tx, scene)
        tx.set(scene.elsewhere, NEW)
        await commit(scene.store, (other) => second(other, scene))

        expect(await outcomeOf(tx.commit())).toBe(outcome)
        const written = await read(scene.store, scene.elsewhere)
        expect(written).toBe(outcome === 'succeeds' ? 'new' : undefined)
      })
    }

    test('one that only reads commits, and goes on seeing its own version', async () => {
      const { store, b, d, rows } = await setUp(kind)
      const tx = begin(store)
      await tx.get(b)
      await commit(store, (other) => other.clearRange(rows))

      expect(await tx.get(d)).toEqual(OLD)
      expect(valuesOf(await tx.getRange(rows, { limit: 10 }))).toEqual(['old', 'old'])
      expect(await outcomeOf(tx.commit())).toBe('succeeds')
    })

    test('one whose only write is a write conflict is validated all the same', async () => {
      const { store, b, elsewhere } = await setUp(kind)
      const tx = begin(store)
      await tx.get(b)
      tx.addWriteConflict(singleKey(elsewhere))
      await commit(store, (other) => other.set(b, NEW))
      expect(await outcomeOf(tx.commit())).toBe('conflict')
    })

    test('a compare-and-clear of the old value leaves the new one', async () => {
      const { store, b, d } = await setUp(kind)
      const tx = begin(store)
      await tx.get(b, { snapshot: true })
      tx.compareAndClear(b, OLD)
      tx.compareAndClear(d, OLD)
      await commit(store, (other) => other.set(b, NEW))
      await tx.commit()
      expect([await read(store, b), await read(store, d)]).toEqual(['new', undefined])
    })

    test('a conflict is found behind many later commits', async () => {
      const { store, space, b } = await setUp(kind)
      const tx = begin(store)
      await tx.get(b)
      tx.set(b, NEW)
      await commit(store, (other) => other.clear(b))
      for (let i = 0; i < 20; i++) await commit(store, (other) => other.set(space.key(i), NEW))
      expect(await outcomeOf(tx.commit())).toBe('conflict')
    })

    test('of many that read and write one key and commit together, one wins', async () => {
      const { store, b } = await setUp(kind)
      const attempts = Array.from({ length: 20 }, () => begin(store))
      await Promise.all(attempts.map((tx) => tx.get(b)))
      for (const [i, tx] of attempts.entries()) tx.set(b, bytes(`${i}`))
      const outcomes = await Promise.all(attempts.map((tx) => outcomeOf(tx.commit())))

      expect(outcomes.toSorted()).toEqual([...Array(19).fill('conflict'), 'succeeds'])
      expect(await read(store, b)).toBe(`${outcomes.indexOf('succeeds')}`)
    })

    test('every one of many concurrent adds counts', async () => {
      const { store, a } = await setUp(kind)
      await Promise.all(Array.from({ length: 100 }, () => commit(store, (tx) => tx.add(a, ONE))))
      expect(await commit(store, (tx) => tx.get(a))).toEqual(int64(100))
    })
  })

  describe('limits', () => {
    for (const [breach, step, fault] of BREACHES) {
      test(`${breach} fails the commit, not the call, and nothing is stored`, async () => {
        const scene = await setUp(kind)
        const tx = begin(scene.store)
        tx.set(scene.b, NEW)
        await step(tx, scene)
        expect(await outcomeOf(tx.commit())).toBe(fault)
        expect(await read(scene.store, scene.b)).toBe('old')
      })
    }

    test('the longest key holds the longest value, and is found by longer bounds', async () => {
      const { store, a } = await setUp(kind)
      const key = padded(a, STORE_LIMITS.keyBytes)
      const beyond = padded(a, 5_000)
      await commit(store, (tx) => tx.set(key, LONGEST_VALUE))

      const tx = begin(store)
      expect((await tx.get(key))?.equals(LONGEST_VALUE)).toBe(true)
      expect(await tx.get(beyond)).toBeUndefined()
      for (const reverse of [false, true]) {
        const { rows } = await tx.getRange({ begin: key, end: beyond }, { limit: 2, reverse })
        expect(rows.map((row) => [row[0], row[1].equals(LONGEST_VALUE)])).toEqual([[key, true]])
      }
      tx.clear(beyond)
      tx.clearRange({ begin: a, end: beyond })
      await tx.commit()
      expect(await read(store, key)).toBeUndefined()
    })

    test('a transaction a little under the limit commits', async () => {
      const scene = await setUp(kind)
      await commit(scene.store, (tx) => setsLongValues(95)(tx, scene))
      expect(await read(scene.store, scene.space.key('long', 94))).toHaveLength(100_000)
    })

    test('a read after a write that broke a limit fails in the same way', async () => {
      const { store, a, b } = await setUp(kind)
      const tx = begin(store)
      tx.set(a, TOO_LONG_VALUE)
      expect(await outcomeOf(tx.get(b))).toBe('value-too-large')
    })

    test('reserved keys cannot be read', async () => {
      const { store } = await setUp(kind)
      const tx = begin(store)
      expect(await outcomeOf(tx.get(RESERVED_KEY))).toBe('illegal-key')
      const range = singleKey(RESERVED_KEY)
      expect(await outcomeOf(tx.getRange(range, { limit: 1 }))).toBe('illegal-key')
    })

    test('a limit of zero is refused, and does not mean no limit', async () => {
      const { store, rows } = await setUp(kind)
      const page = begin(store).getRange(rows, { limit: 0 })
      await expect(page).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
    })

    test('a read or a commit long after the first read is too old', async () => {
      const { store, space, a, b, elsewhere } = await setUp(kind)
      const [reader, writer] = [begin(store), begin(store)]
      await writer.get(b)
      await reader.get(b)
      writer.set(a, NEW)
      const startedAt = Date.now()

      // FoundationDB tells age by its versions, and caches what a transaction has already read.
      let probe = 0
      const readAgain = async () => {
        await commit(store, (tx) => tx.set(elsewhere, NEW))
        return outcomeOf(reader.get(space.key('probe', probe++)))
      }
      await expect.poll(readAgain, { interval: 250, timeout: 20_000 }).toBe('too-old')
      expect(Date.now() - startedAt).toBeGreaterThan(STORE_LIMITS.transactionAge - 1_000)
      expect(await outcomeOf(writer.commit())).toBe('too-old')
    })
  })

  describe('reads', () => {
    test('see the writes made before them, and not those made after', async () => {
      const { store, a, b, c, d, rows } = await setUp(kind)
      const tx = begin(store)
      tx.set(a, bytes('a'))
      tx.clear(b)
      const before = Promise.all([tx.get(d), tx.getRange(rows, { limit: 10 })])
      tx.clearRange({ begin: c, end: rows.end })
      tx.set(c, bytes('c'))

      const [value, page] = await before
      expect([value, valuesOf(page)]).toEqual([OLD, ['a', 'old']])
      expect(valuesOf(await tx.getRange(rows, { limit: 10, snapshot: true }))).toEqual(['a', 'c'])
    })

    test('tell an empty value from an absent one', async () => {
      const { store, a, c } = await setUp(kind)
      await commit(store, (tx) => tx.set(a, EMPTY))
      expect([await read(store, a), await read(store, c)]).toEqual(['', undefined])
    })

    test('report more only when they stop at a limit', async () => {
      const { store, rows } = await setUp(kind)
      const tx = begin(store)
      const pages = await Promise.all([1, 2, 3].map((limit) => tx.getRange(rows, { limit })))
      expect(pages.map((page) => page.rows.length)).toEqual([1, 2, 2])
      expect(pages.map((page) => page.more)).toEqual([true, true, false])
    })

    test('find nothing in an inverted range', async () => {
      const { store, rows } = await setUp(kind)
      const page = await begin(store).getRange(inverted(rows), { limit: 10 })
      expect(page).toEqual({ rows: [], more: false })
    })

    test('stop at about maxBytes, with at least one row', async () => {
      const { store, space } = await setUp(kind)
      await commit(store, (tx) => {
        for (let i = 0; i < 50; i++) tx.set(space.key('big', i), Buffer.alloc(1_000))
      })
      const within = (maxBytes: number) =>
        commit(store, (tx) => tx.getRange(space.range('big'), { limit: 100, maxBytes }))

      expect(await within(1)).toMatchObject({ rows: { length: 1 }, more: true })
      const { rows, more } = await within(10_000)
      expect(rows.length).toBeGreaterThanOrEqual(9)
      expect(rows.length).toBeLessThanOrEqual(11)
      expect(more).toBe(true)
    })

    test('return all of a long range in order, both ways, until it is cleared', async () => {
      const { store, space } = await setUp(kind)
      const range = space.range('many')
      const numbers = Array.from({ length: 5_000 }, (_, i) => i)
      await commit(store, (tx) => {
        for (const i of numbers) tx.set(space.key('many', i), Buffer.alloc(300))
      })
      const listed = async (limit: number, reverse: boolean) => {
        const { rows } = await commit(store, (tx) => tx.getRange(range, { limit, reverse }))
        return rows.map(([key]) => space.parts(key)[1])
      }

      expect(await listed(Number.POSITIVE_INFINITY, false)).toEqual(numbers)
      expect(await listed(4_000, true)).toEqual(numbers.slice(1_000).reverse())
      await commit(store, (tx) => tx.clearRange(range))
      expect(await listed(1, false)).toEqual([])
    })

    test('work when stale ones are allowed', async () => {
      const { store, b } = await setUp(kind)
      const tx = store.begin({ timeout: 30_000, staleReads: true })
      expect(await tx.get(b).finally(() => tx.close())).toEqual(OLD)
    })

    test('let timers fire, even in a tight loop', async () => {
      const { store, b } = await setUp(kind)
      let fired = false
      setTimeout(() => {
        fired = true
      }, 1)
      for (let i = 0; i < 100_000 && !fired; i++) {
        const tx = store.begin({ timeout: 30_000 })
        await tx.get(b).finally(() => tx.close())
      }
      expect(fired).toBe(true)
    })
  })

  describe('atomic operations', () => {
    test.each([
      ['add', 'counts an absent key as zero', undefined, '0500', '0500'],
      ['add', 'carries', 'ff00', '0100', '0001'],
      ['add', 'wraps, so that it can subtract', '0500', 'ffff', '0400'],
      ['add', 'widens a short value', 'ff', '010000', '000100'],
      ['add', 'cuts a long value', '010203', '01', '02'],
      ['max', 'sets an absent key', undefined, '0000', '0000'],
      ['max', 'compares little-endian', '0002', 'ff01', '0002'],
      ['max', 'compares unsigned', '007f', '0080', '0080'],
      ['max', 'widens a short value', '09', '0100', '0900'],
      ['max', 'cuts a long value before comparing', '01ff', '02', '02'],
    ] as const)('%s %s', async (operation, _, stored, operand, result) => {
      const { store, a } = await setUp(kind)
      if (stored) await commit(store, (tx) => tx.set(a, Buffer.from(stored, 'hex')))
      const seen = await commit(store, (tx) => {
        tx[operation](a, Buffer.from(operand, 'hex'))
        return tx.get(a)
      })
      const committed = await commit(store, (tx) => tx.get(a))
      expect([seen?.toString('hex'), committed?.toString('hex')]).toEqual([result, result])
    })
  })

  describe('versionstamped keys', () => {
    test('sort in commit order, and share one stamp within a transaction', async () => {
      const { store, inEmpty, empty } = await setUp(kind)
      const [startedFirst, startedSecond] = [begin(store), begin(store)]
      startedFirst.setVersionstampedKey(inEmpty, bytes('a'), bytes('3'))
      startedSecond.setVersionstampedKey(inEmpty, bytes('y'), bytes('1'))
      startedSecond.setVersionstampedKey(inEmpty, bytes('z'), bytes('2'))
      await startedSecond.commit()
      await startedFirst.commit()

      const page = await begin(store).getRange(empty, { limit: 10 })
      const tails = page.rows.map(([key]) => key.subarray(inEmpty.length))
      expect(valuesOf(page)).toEqual(['1', '2', '3'])
      expect(tails.map((tail) => tail.toString('latin1', 10))).toEqual(['y', 'z', 'a'])
      expect(tails[0]?.subarray(0, 10)).toEqual(tails[1]?.subarray(0, 10))
    })

    test('differ between transactions that commit together', async () => {
      const { store, inEmpty, empty } = await setUp(kind)
      const stamp = () => commit(store, (tx) => tx.setVersionstampedKey(inEmpty, EMPTY, NEW))
      await Promise.all(Array.from({ length: 50 }, stamp))
      expect((await begin(store).getRange(empty, { limit: 100 })).rows).toHaveLength(50)
    })

    test('cannot be read by the transaction that sets them', async () => {
      const { store, b, inEmpty, empty } = await setUp(kind)
      const tx = begin(store)
      tx.setVersionstampedKey(inEmpty, EMPTY, NEW)
      expect(await tx.get(b)).toEqual(OLD)
      expect(await outcomeOf(tx.getRange(empty, { limit: 10 }))).toBe('failed')
    })
  })

  describe('an attempt', () => {
    test('refuses a read or write while it commits, and the commit stands', async () => {
      const { store, a, b } = await setUp(kind)
      const tx = begin(store)
      tx.set(a, NEW)
      const committing = tx.commit()
      expect(await outcomeOf(tx.get(b))).toBe('used-after-commit')
      expect(await outcomeOf(() => tx.set(b, NEW))).toBe('used-after-commit')
      await committing
      expect([await read(store, a), await read(store, b)]).toEqual(['new', 'old'])
    })

    test('throws on a write after its commit, and cannot commit twice', async () => {
      const { store, a } = await setUp(kind)
      const tx = begin(store)
      tx.add(a, ONE)
      await tx.commit()
      expect(() => tx.add(a, ONE)).toThrow(expect.objectContaining({ code: 'NOT_AWAITED' }))
      expect(await outcomeOf(tx.commit())).toBe('used-after-commit')
      expect(await begin(store).get(a)).toEqual(ONE)
    })

    test('stores nothing if it is closed first', async () => {
      const { store, b } = await setUp(kind)
      const tx = begin(store)
      tx.set(b, NEW)
      tx.close()
      expect(await outcomeOf(tx.get(b))).toBe('used-after-commit')
      expect(await outcomeOf(() => tx.clear(b))).toBe('used-after-commit')
      expect(await outcomeOf(tx.commit())).toBe('used-after-commit')
      expect(await read(store, b)).toBe('old')
    })

    test('finishes its commit if it is closed meanwhile', async () => {
      const { store, b } = await setUp(kind)
      const tx = begin(store)
      tx.set(b, NEW)
      const committing = tx.commit()
      tx.close()
      await committing
      expect(await read(store, b)).toBe('new')
    })

    test('has a native transaction only on FoundationDB', async () => {
      const { store } = await setUp(kind)
      const isNative = kind === 'foundationdb'
      expect(begin(store).native !== undefined).toBe(isNative)
      expect(store.adopt !== undefined).toBe(isNative)
      expect(store.losesCommitResults).toBe(isNative)
    })
  })

  describe('a watch', () => {
    const never = () => new AbortController().signal

    test.each<[string, Step, 'a' | 'b']>([
      ['set', setsB, 'b'],
      ['added to', addsToB, 'b'],
      ['cleared by range', clearsRows, 'b'],
      ['created', inserts('a'), 'a'],
    ])('waits through other commits, and ends when its key is %s', async (_, change, name) => {
      const scene = await setUp(kind)
      const { store } = scene
      const events: string[] = []
      const seen = await commit(store, (tx) => tx.get(scene[name]))
      const watch = store.watch(scene[name], seen, never()).then(() => events.push('ended'))
      for (let i = 0; i < 3; i++) await commit(store, (tx) => tx.add(scene.elsewhere, ONE))
      events.push('changing')
      await commit(store, (tx) => change(tx, scene))
      await watch
      expect(events).toEqual(['changing', 'ended'])
    })

    test('ends without a commit if the value is already another', async () => {
      const { store, a, b } = await setUp(kind)
      const signal = never()
      await store.watch(b, NEW, signal)
      await store.watch(b, undefined, signal)
      await store.watch(a, EMPTY, signal)
      expect(getEventListeners(signal, 'abort')).toEqual([])
    })

    test('ends when its signal aborts, whether early or late', async () => {
      const { store, a, b } = await setUp(kind)
      await expect(store.watch(b, OLD, AbortSignal.abort())).resolves.toBeUndefined()
      for (const isLate of [false, true]) {
        const stop = new AbortController()
        const watch = store.watch(b, OLD, stop.signal)
        if (isLate) for (let i = 0; i < 3; i++) await commit(store, (tx) => tx.add(a, ONE))
        stop.abort()
        await expect(watch).resolves.toBeUndefined()
      }
    })
  })

  test('closing lets a commit finish, ends watches and refuses more work', async () => {
    const { store, a, b } = await setUp(kind)
    const [reader, writer] = [begin(store), begin(store)]
    await reader.get(b)
    const watch = store.watch(b, OLD, new AbortController().signal)
    writer.set(a, NEW)
    const committing = outcomeOf(writer.commit())
    await Promise.all([store.close(), store.close(), watch])

    expect(await committing).toBe('succeeds')
    expect(await outcomeOf(reader.get(a))).toBe('closed')
    expect(await outcomeOf(() => store.begin({ timeout: 1_000 }))).toBe('closed')
    expect(await outcomeOf(store.watch(b, OLD, new AbortController().signal))).toBe('closed')
  })

  test('recognises its own errors, and not an app error with a similar code', async () => {
    const { store } = await setUp(kind)
    const own = new StoreError('conflict', 'a conflict')
    expect(store.recognise(own)).toBe(own)
    expect(store.recognise(Object.assign(new Error('no stock'), { code: 1020 }))).toBeUndefined()
    expect(store.recognise(undefined)).toBeUndefined()
  })
})
