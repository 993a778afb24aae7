// The items of the `tenants` suite. Each carries its number, so a drain knows which have run.
import { perSecond, upTo } from '../measure.js'

const STALL_SECONDS = 60
const TEXT = 'x'.repeat(78)

/** About 100 bytes as JSON. */
export const payloadOf = (n) => ({ n, text: TEXT })

export const tenantName = (n) => `tenant-${n}`

/** Shuffles in place. Tenants that came in the order of their keys would share the store's pages. */
export function shuffle(values) {
  for (let last = values.length - 1; last > 0; last--) {
    const other = Math.floor(Math.random() * (last + 1))
    ;[values[last], values[other]] = [values[other], values[last]]
  }
  return values
}

/** The tenant of each item, in random order. */
export const ownersOf = (tenants, itemsEach) =>
  shuffle(upTo(tenants * itemsEach).map((n) => tenantName(n % tenants)))

/** `done` resolves once each number below `count` has been ticked, and rejects if that stalls. */
export function checklist(count) {
  const ticked = new Uint8Array(count)
  let left = count
  let finish
  let timer
  const done = new Promise((resolve, reject) => {
    finish = resolve
    let leftBefore
    timer = setInterval(() => {
      if (left === leftBefore) reject(new Error(`${left} of ${count} items never ran`))
      leftBefore = left
    }, STALL_SECONDS * 1_000)
  })
  return {
    done: done.finally(() => clearInterval(timer)),
    tick(n) {
      if (ticked[n] !== 0) return
      ticked[n] = 1
      if (--left === 0) finish()
    },
  }
}

/** Items a second, from the consumer's start until the store has every completion. */
export async function drainAll(quick, items, handlerFor, options) {
  const { tick, done } = checklist(items)
  const rate = await perSecond(items, async () => {
    const handlers = [handlerFor(tick)]
    const consumer = await quick.consume({ concurrency: 128, ...options, handlers })
    await done
    await consumer.stop()
  })
  await expectEmpty(quick)
  return rate
}

export async function expectEmpty(quick) {
  const { total, dead } = await quick.stats()
  if (total + dead > 0) throw new Error(`The drain left ${total} items, and ${dead} dead`)
}
