import { spawnSync } from 'node:child_process'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { scratchFolder } from '../../../support/stores.js'
import { begin, bytes, commit, outcomeOf, read } from '../../attempts.js'
import { openStore, SCRIPT, startChild } from './children.js'

const KEY = bytes('key')
const COUNTER = bytes('counter')
const ROWS = { begin: bytes('row '), end: bytes('row!') }

describe('processes that share a store', () => {
  test('create it together, and lose no update', async () => {
    const path = scratchFolder()
    const children = [1, 2, 3].map(() => startChild('count', path))
    expect(await Promise.all(children.map(({ ended }) => ended))).toEqual([0, 0, 0])
    expect(await read(await openStore(path), COUNTER)).toBe('150')
  })

  test('can open it just as the last other one closes it', async () => {
    const path = scratchFolder()
    const children = [1, 2].map(() => startChild('open-and-close', path))
    expect(await Promise.all(children.map(({ ended }) => ended))).toEqual([0, 0])
  })

  test.each([1, 2, 3])(
    'lose nothing when %i commits overtake one that is opening it',
    async (commits) => {
      const path = scratchFolder()
      const store = await openStore(path)
      const addRow = (row: number) => commit(store, (tx) => tx.set(bytes(`row ${row}`), KEY))
      for (let row = 0; row < 6; row++) await addRow(row)
      expect(spawnSync(process.execPath, [SCRIPT, 'rewind', path, `${commits}`]).status).toBe(0)

      await addRow(6)
      expect((await begin(store).getRange(ROWS, { limit: 100 })).rows).toHaveLength(7)
    },
  )

  test('lose nothing when a snapshot is taken at a rewound id, in the middle of a commit', async () => {
    expect(await startChild('snapshot-after-rewind', scratchFolder()).nextMessage()).toEqual({
      wrongRows: 0,
    })
  })

  test('lose no update while others keep opening it', async () => {
    const path = scratchFolder()
    const store = await openStore(path)
    let isOpening = true
    const opened = startChild('open-and-close-table', path).ended.finally(() => {
      isOpening = false
    })
    let written = 0
    while (isOpening) await commit(store, (tx) => tx.set(bytes(`row ${written++}`), KEY))
    expect(await opened).toBe(0)
    expect((await begin(store).getRange(ROWS, { limit: 1e6 })).rows).toHaveLength(written)
  })

  test("see another's commit at once, even within one turn of the event loop", async () => {
    const path = scratchFolder()
    const store = await openStore(path)
    const earlier = begin(store)
    const before = earlier.get(KEY)
    spawnSync(process.execPath, [SCRIPT, 'set-and-leave-open', path], { timeout: 30_000 })
    const after = begin(store).get(KEY)

    expect([await before, await after]).toEqual([undefined, bytes('from the child')])
    earlier.set(COUNTER, bytes('1'))
    expect(await outcomeOf(earlier.commit())).toBe('conflict')
  })

  test('keep every acknowledged commit, whole, when one is killed', async () => {
    const path = scratchFolder()
    for (const commits of [1, 15, 40]) {
      const child = startChild('count-forever', path)
      let acknowledged = 0
      for (let i = 0; i < commits; i++) acknowledged = await child.nextMessage()
      await child.kill()

      const store = await openStore(path, false)
      const counted = Number(await read(store, COUNTER))
      const { rows } = await commit(store, (tx) => tx.getRange(ROWS, { limit: 100_000 }))
      expect(counted).toBeGreaterThanOrEqual(acknowledged)
      expect(rows).toHaveLength(counted)
      await store.close()
    }
  })

  test('are not held up by one whose event loop is blocked during a commit', async () => {
    const path = scratchFolder()
    const store = await openStore(path)
    const child = startChild('block-while-committing', path)
    await child.blocked()

    await store.watch(KEY, bytes('first'), new AbortController().signal)
    expect(await read(store, KEY)).toBe('second')
    await commit(store, (tx) => tx.set(KEY, bytes('third')))
    child.unblock()
    expect(await child.ended).toBe(0)
    expect(await read(store, KEY)).toBe('third')
  })

  test("have a watch ended by another's commit, without waiting for a poll", async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })
    onTestFinished(() => void vi.useRealTimers())
    const path = scratchFolder()
    const store = await openStore(path)
    const watch = store.watch(KEY, undefined, new AbortController().signal)
    startChild('set-and-leave-open', path)
    await watch
    expect(await read(store, KEY)).toBe('from the child')
  })
})

describe('while a stopped process holds the write lock', () => {
  async function setUp() {
    const path = scratchFolder()
    await startChild('set-and-leave-open', path).ended
    const holder = startChild('hold-write-lock', path)
    await holder.blocked()
    const store = await openStore(path)
    const write = (timeout: number) => {
      const tx = begin(store, timeout)
      tx.set(KEY, bytes('late'))
      return tx.commit()
    }
    return { path, holder, store, write }
  }

  test('the store opens and reads, and a commit times out and is never applied', async () => {
    const { path, holder, store, write } = await setUp()
    await expect(write(500)).rejects.toMatchObject({
      fault: 'unavailable',
      message: expect.stringContaining(path),
    })
    expect(await read(store, KEY)).toBe('from the child')

    holder.unblock()
    await commit(store, (tx) => tx.set(COUNTER, bytes('1')))
    expect(await read(store, KEY)).toBe('from the child')
  })

  test('closing waits only for the timeout', async () => {
    const { store, write } = await setUp()
    const outcome = outcomeOf(write(500))
    await store.close()
    expect(await outcome).toBe('unavailable')
  })

  test('the commits that gather meanwhile share one sync', async () => {
    const { holder, store, write } = await setUp()
    const stamp = () => {
      const tx = begin(store)
      tx.setVersionstampedKey(ROWS.begin, bytes(''), bytes(''))
      return tx.commit()
    }
    const first = stamp()
    // By its timeout, the writing thread has the first commit and is waiting for the lock.
    await outcomeOf(write(500))
    const second = stamp()
    await outcomeOf(write(10))
    holder.unblock()
    await Promise.all([first, second])
    const { rows } = await begin(store).getRange(ROWS, { limit: 10 })
    const versions = rows.map(([key]) => key.readUIntBE(ROWS.begin.length, 6))
    expect(versions).toEqual([versions[0], versions[0]])
  })

  test('a waiting commit goes through once that process is killed', async () => {
    const { holder, store, write } = await setUp()
    const waiting = write(30_000)
    expect(await outcomeOf(write(500))).toBe('unavailable')
    await holder.kill()
    await waiting
    expect(await read(store, KEY)).toBe('late')
  })
})

describe('a process', () => {
  test('ends by itself with its store open and idle', async () => {
    expect(await startChild('set-and-leave-open', scratchFolder()).ended).toBe(0)
  })

  test('stays alive for a watch, and no longer', async () => {
    const path = scratchFolder()
    const child = startChild('watch', path)
    await child.nextMessage()
    await commit(await openStore(path), (tx) => tx.set(KEY, bytes('set')))
    expect(await child.nextMessage()).toBe('changed')
    expect(await child.ended).toBe(0)
  })

  test('can exit in the middle of a write, which is kept whole or not at all', async () => {
    const path = scratchFolder()
    expect(await startChild('exit-while-writing', path).ended).toBe(0)
    const { rows } = await begin(await openStore(path)).getRange(ROWS, { limit: 100_000 })
    expect([0, 80_000]).toContain(rows.length)
  })
})
