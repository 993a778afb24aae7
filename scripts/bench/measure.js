import { setTimeout as sleep } from 'node:timers/promises'

export { sleep }

/** 100 bytes as JSON. */
export const PAYLOAD = { text: 'x'.repeat(89) }

/** Milliseconds on a clock that every process of this machine shares. */
export const now = () => Number(process.hrtime.bigint()) / 1e6

export const upTo = (count) => Array.from({ length: count }, (_, index) => index)

export function percentile(values, share) {
  if (values.length === 0) throw new Error('Nothing was measured')
  const sorted = Float64Array.from(values).sort()
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * share))]
}

export const median = (values) => percentile(values, 0.5)

/** Calls `call(index)` for each index below `count`, with `lanes` calls in flight. */
export async function inFlight(lanes, count, call) {
  let next = 0
  await Promise.all(
    upTo(lanes).map(async () => {
      while (next < count) await call(next++)
    }),
  )
}

export async function perSecond(count, work) {
  const start = now()
  await work()
  return (count * 1_000) / (now() - start)
}

/** `done` resolves when `tick` has been called `count` times. */
export function countdown(count) {
  const counter = { calls: 0 }
  counter.done = new Promise((resolve) => {
    counter.tick = () => {
      if (++counter.calls === count) resolve()
    }
  })
  return counter
}

export function expectEqual(what, found, expected) {
  if (found !== expected) throw new Error(`${what}: expected ${expected}, found ${found}`)
}

/** Calls at random moments, `rate` times a second on average, however slowly earlier calls end. */
export async function openLoop({ rate, seconds }, call) {
  const end = now() + seconds * 1_000
  const pending = new Set()
  let calls = 0
  for (let due = now(); due < end; due += (-Math.log(1 - Math.random()) * 1_000) / rate) {
    if (due > now()) await sleep(due - now())
    const running = call(due).then(() => pending.delete(running))
    pending.add(running)
    calls++
  }
  await Promise.all(pending)
  return calls
}
