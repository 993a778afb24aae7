import { mkdirSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { Committer } from '../../../../src/store/embedded/committer.js'
import { LmdbTable } from '../../../../src/store/embedded/lmdb/lmdb-table.js'
import { EMPTY } from '../../../../src/store/keys.js'
import { STORE_LIMITS } from '../../../../src/store/limits.js'
import { scratchFolder } from '../../../support/stores.js'
import { begin, bytes, commit, outcomeOf, read } from '../../attempts.js'
import { openStore, startChild } from './children.js'

const KEY = bytes('key')
const EVERYTHING = { begin: EMPTY, end: bytes('\xff') }

const sizeOf = (path: string) => statSync(join(path, 'data.mdb')).size

test("a reopened store has the app's keys, from the empty one up, and shows no others", async () => {
  const path = scratchFolder()
  const rows = ['', '\0', '\xfe\xff'].map((key) => [bytes(key), Buffer.alloc(99_000, key)] as const)
  const first = await openStore(path)
  await commit(first, (tx) => {
    for (const [key, value] of rows) tx.set(key, value)
  })
  await first.close()

  const tx = begin(await openStore(path, false))
  for (const reverse of [false, true]) {
    const found = (await tx.getRange(EVERYTHING, { limit: 10, reverse })).rows
    const expected = reverse ? rows.toReversed() : rows
    expect(Buffer.concat(found.flat()).equals(Buffer.concat(expected.flat()))).toBe(true)
  }
})

test('two opens in one process conflict, wake each other and close apart', async () => {
  const path = scratchFolder()
  const link = join(scratchFolder(), 'link')
  symlinkSync(path, link)
  const [one, other] = await Promise.all([openStore(path), openStore(link)])
  const tx = begin(one)
  await tx.get(KEY)
  tx.set(KEY, bytes('one'))
  const watch = one.watch(KEY, undefined, new AbortController().signal)
  await commit(other, (tx) => tx.set(KEY, bytes('other')))
  await watch
  expect(await outcomeOf(tx.commit())).toBe('conflict')

  await other.close()
  await commit(one, (tx) => tx.set(KEY, bytes('still open')))
  expect(await read(one, KEY)).toBe('still open')
})

test('a store can be opened again while it is still closing', async () => {
  const path = scratchFolder()
  let store = await openStore(path)
  for (let i = 0; i < 5; i++) {
    await commit(store, (tx) => tx.set(KEY, bytes(`${i}`)))
    void store.close()
    await new Promise(setImmediate)
    store = await openStore(path)
    expect(await read(store, KEY)).toBe(`${i}`)
  }
})

test('commits that wait together are written as one version, with one sync', async () => {
  const store = await openStore(scratchFolder())
  const stamp = () => commit(store, (tx) => tx.setVersionstampedKey(KEY, EMPTY, EMPTY))
  await Promise.all(Array.from({ length: 500 }, stamp))
  const { rows } = await begin(store).getRange(EVERYTHING, { limit: 1_000 })
  expect(rows).toHaveLength(500)
  expect(new Set(rows.map(([key]) => key.readUIntBE(KEY.length, 6))).size).toBe(1)
})

test('a stalled attempt loses its snapshot, so that pages are reused again', async () => {
  const path = scratchFolder()
  const store = await openStore(path)
  const churn = async () => {
    const before = sizeOf(path)
    for (let i = 0; i < 40; i++) await commit(store, (tx) => tx.set(KEY, Buffer.alloc(50_000, i)))
    return sizeOf(path) - before
  }
  await churn()
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  const stalled = begin(store)
  await stalled.get(KEY)
  expect(await churn()).toBeGreaterThan(1_000_000)

  vi.advanceTimersByTime(STORE_LIMITS.transactionAge)
  expect(await churn()).toBeLessThan(300_000)
  expect(await outcomeOf(stalled.get(KEY))).toBe('too-old')
})

test('the file stops growing under a steady load', async () => {
  const path = scratchFolder()
  const lmdb = await LmdbTable.open(path)
  onTestFinished(() => lmdb.close())
  const committer = new Committer()
  let batch = 0
  const runFor = (seconds: number) => {
    for (const end = batch + 5 * seconds; batch < end; batch++) {
      const mutations = Array.from({ length: 200 }, (_, i) => ({
        kind: 'set' as const,
        key: `${batch} ${i} ${'and so on '.repeat(4)}`,
        operand: Buffer.alloc(100),
        stampAt: 0,
      }))
      const clears = [['', '\xff'] as const]
      const commits = [
        { readVersion: 0, reads: [], declaredWrites: [], clears, mutations: [] },
        { readVersion: 0, reads: [], declaredWrites: [], clears: [], mutations },
      ]
      for (const one of commits) lmdb.write((table) => committer.commit(table, [one], batch * 200))
    }
    return sizeOf(path)
  }
  const settled = runFor(20)
  expect(runFor(60)).toBeLessThan(settled * 1.25)
})

test("a watch falls back on polling when it cannot watch the store's signal file", async () => {
  const path = scratchFolder()
  mkdirSync(join(path, 'signal'))
  const store = await openStore(path)
  const watch = store.watch(KEY, undefined, new AbortController().signal)
  startChild('set-and-leave-open', path)
  await watch
  expect(await read(store, KEY)).toBe('from the child')
})

test('range reads keep to their own snapshots, as attempts of different ages take turns', async () => {
  const store = await openStore(scratchFolder())
  const attempts = []
  for (let row = 0; row < 4; row++) {
    await commit(store, (tx) => tx.set(bytes(`row ${row}`), KEY))
    attempts.push(begin(store))
    for (const [age, tx] of [...attempts.entries(), ...attempts.entries()]) {
      expect((await tx.getRange(EVERYTHING, { limit: 10 })).rows).toHaveLength(age + 1)
    }
  }
})

test('a value that was read is not changed by later reads, whatever its size', async () => {
  const store = await openStore(scratchFolder())
  const sizes = [0, 1, 5_000, 20_000, 100_000, 100]
  const rows = sizes.map((size, row) => [bytes(`${row}`), Buffer.alloc(size, row)] as const)
  await commit(store, (tx) => {
    for (const [key, value] of rows) tx.set(key, value)
  })
  const tx = begin(store)
  const page = await tx.getRange(EVERYTHING, { limit: 10 })
  const values = await Promise.all(rows.map(([key]) => tx.get(key)))
  for (const found of [page.rows.map(([, value]) => value), values]) {
    expect(rows.map(([, value], row) => found[row]?.equals(value))).toEqual(rows.map(() => true))
  }
})
