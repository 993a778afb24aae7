import type { Task } from '../shared/task.js'
import type { Charge } from '../shared/visit.js'
import type { Account, Work } from './account.js'
import type { Load } from './load.js'

/** Keeps sums of slots exact. */
const SLOT_UNIT = 2 ** -20

/** Gives each of a visit's tasks its tag and its cost. */
export function worksFor(
  tasks: readonly Task[],
  account: Account,
  { types, weight, isNewcomer }: Charge,
  load: Load,
  now: number,
): Work[] {
  const { readAhead } = load
  const terms = new Map(
    Array.from(types, ([type, { tag, itemTime }]) => {
      const slots = Math.round(1 / readAhead.callsPerWorker(itemTime) / SLOT_UNIT) * SLOT_UNIT
      const charged = readAhead.chargeFor(itemTime)
      return [
        type,
        { tag, itemTime, slots, charged, use: account.of(type), limit: load.typeOf(type) },
      ]
    }),
  )
  let cost = 0
  return tasks.map((task): Work => {
    const { type } = task.item
    const { tag, itemTime, slots, charged, use, limit } = terms.get(type) as Work
    const start = tag + cost / weight
    cost += charged
    return {
      task,
      account,
      type,
      use,
      limit,
      tag: start,
      itemTime,
      slots,
      isQuiet: account.isQuiet,
      isNewcomer,
      charged,
      prepaid: 0,
      queuedAt: now,
      startedAt: now,
      index: 0,
      isGuest: false,
    }
  })
}
