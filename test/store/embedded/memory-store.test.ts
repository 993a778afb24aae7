import { expect, test } from 'vitest'
import { openMemoryStore } from '../../../src/store/embedded/memory-store.js'
import { EMPTY } from '../../../src/store/keys.js'
import { STORE_LIMITS } from '../../../src/store/limits.js'
import { begin, bytes, commit, outcomeOf, read, settableClock } from '../attempts.js'

const KEY = bytes('key')
const OTHER = bytes('other')
const VALUE = bytes('value')

test('each store starts empty', async () => {
  await commit(openMemoryStore(), (tx) => tx.set(KEY, VALUE))
  expect(await read(openMemoryStore(), KEY)).toBeUndefined()
})

test('a commit is applied only when the clock runs it', async () => {
  const queued: (() => void)[] = []
  const store = openMemoryStore({ ...settableClock(), soon: (callback) => queued.push(callback) })
  const tx = begin(store)
  tx.set(KEY, VALUE)
  const committed = tx.commit()
  await new Promise(setImmediate)
  const before = begin(store).get(KEY)
  for (const callback of queued.splice(0)) callback()
  await committed
  const after = begin(store).get(KEY)
  for (const callback of queued.splice(0)) callback()
  expect([await before, await after]).toEqual([undefined, VALUE])
})

test('the same calls give the same verdicts and stamps', async () => {
  const run = async () => {
    const store = openMemoryStore(settableClock())
    const contend = async (client: number) => {
      const outcomes: string[] = []
      for (let i = 0; i < 10; i++) {
        const tx = begin(store)
        await tx.get(bytes(`${(client + i) % 3}`))
        tx.set(bytes(`${(client * i) % 3}`), VALUE)
        tx.setVersionstampedKey(KEY, EMPTY, bytes(`${client}`))
        outcomes.push(await outcomeOf(tx.commit()))
      }
      return outcomes
    }
    const outcomes = (await Promise.all([0, 1, 2, 3].map(contend))).flat()
    const page = await begin(store).getRange({ begin: EMPTY, end: bytes('\xff') }, { limit: 100 })
    return { outcomes, page }
  }
  const first = await run()
  expect(first.outcomes).toEqual(expect.arrayContaining(['succeeds', 'conflict']))
  expect(await run()).toEqual(first)
})

test("a transaction's age runs on the clock, from its first read", async () => {
  const clock = settableClock()
  const tx = begin(openMemoryStore(clock))
  clock.time += 60_000
  await tx.get(KEY)
  clock.time += STORE_LIMITS.transactionAge
  expect(await outcomeOf(tx.get(KEY))).toBe('succeeds')
  clock.time += 1
  expect(await outcomeOf(tx.get(KEY))).toBe('too-old')
})

test.each([
  ['forward', 60_000],
  ['back', -60_000],
])('a clock that jumps %s trims the log, and hides no conflict by it', async (_, jump) => {
  const clock = settableClock()
  const store = openMemoryStore(clock)
  const tx = begin(store)
  await tx.get(KEY)
  tx.set(KEY, VALUE)
  await commit(store, (other) => other.clear(KEY))
  clock.time += jump
  await commit(store, (other) => other.set(OTHER, VALUE))
  clock.time -= jump
  expect(await outcomeOf(tx.commit())).toBe('too-old')
})

test.each(['commits', 'empty commits', 'watches'])(
  'a loop of %s lets timers fire',
  async (work) => {
    const store = openMemoryStore()
    let fired = false
    setTimeout(() => {
      fired = true
    }, 1)
    for (let i = 0; i < 100_000 && !fired; i++) {
      if (work === 'watches') await store.watch(KEY, VALUE, new AbortController().signal)
      else await commit(store, (tx) => work === 'commits' && tx.set(KEY, VALUE))
    }
    expect(fired).toBe(true)
  },
)
