import { NEVER } from '../../base/clock.js'
import { groupBy, least } from '../../base/collections.js'
import type { HandlerSpec } from '../../job/handler-spec.js'
import { itemsPerCall } from '../../job/handler-spec.js'
import type { WaitingType } from '../../zone/head.js'
import type { Item } from '../../zone/item.js'
import { BLOCKED } from '../../zone/item.js'
import type { Taking } from '../scheduler/share.js'
import { isSuspect } from '../shared/suspects.js'

/** Sums up a visit for `Share.settle`. `left` has the types that still have items, and when they vest. */
export function takingOf(
  items: readonly Item[],
  left: readonly WaitingType[],
  heldUntil: (type: string) => number,
  handlers: ReadonlyMap<string, HandlerSpec>,
  now: number,
): Taking {
  const calls = new Map<string, number>()
  for (const [type, ofType] of groupBy(items, ({ type }) => type)) {
    // A suspect has a call to itself.
    const alone = ofType.filter(isSuspect).length
    calls.set(type, alone + Math.ceil((ofType.length - alone) / itemsPerCall(handlers.get(type))))
  }
  const handled = left.filter(({ type }) => handlers.has(type))
  return {
    calls,
    reopensAt: least(handled, ({ type, vestsAt }) =>
      vestsAt <= now && heldUntil(type) > now ? heldUntil(type) : NEVER,
    ),
    readyTypes: handled.flatMap(({ type, vestsAt }) =>
      Math.max(vestsAt, heldUntil(type)) <= now ? type : [],
    ),
    hasSuccessors: handled.some(
      ({ type, vestsAt }) => vestsAt === BLOCKED || (vestsAt <= now && heldUntil(type) === NEVER),
    ),
  }
}
