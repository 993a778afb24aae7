import type { Task } from '../shared/task.js'
import type { Charge, TypeCharge } from '../shared/visit.js'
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
  let cost = 0
  return tasks.map((task): Work => {
    const { type } = task.item
    const { tag, itemTime, charged } = types.get(type) as TypeCharge
    const slots = Math.round(load.readAhead.slotsOf(itemTime) / SLOT_UNIT) * SLOT_UNIT
    const start = tag + cost / weight
    cost += charged
    return {
      task,
      account,
      type,
      use: account.of(type),
      limit: load.typeOf(type),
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
