import { integer, time } from '../../base/checks.js'
import { type Duration, duration } from '../../base/duration.js'
import { QuickError } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { captureTrace } from '../../base/tracing.js'
import { BLANK_RECORD, type Item } from '../../zone/item.js'
import { callersId, generatedId } from '../../zone/item-id.js'
import type { EncodedPayload, ItemOrigin } from '../item-origin.js'

export interface ItemOptions {
  /** How long from now until the item vests. */
  readonly delay?: Duration
  /** When the item vests. Instead of `delay`. */
  readonly runAt?: Date
  /** Lower runs first. From -1,000 to 1,000; the default is 0. */
  readonly priority?: number
  /** While an item with this id is queued or dead, another is not enqueued. */
  readonly id?: string
}

export const ITEM_OPTIONS = {
  delay: duration(),
  runAt: time,
  priority: integer(-LIMITS.priority, LIMITS.priority),
  id: callersId,
}

export interface CheckedItemOptions {
  readonly delay?: number
  readonly runAt?: number
  readonly priority?: number
  readonly id?: string
  readonly dedupeFor?: number
}

/** Fixes an item's id and its place in the order, as of now. */
export function newItem(
  { runtime, uids }: ItemOrigin,
  type: string,
  { encoding, payload }: EncodedPayload,
  options: CheckedItemOptions,
): Item {
  const { delay, runAt, priority = 0, id, dedupeFor } = options
  if (delay !== undefined && runAt !== undefined) {
    throw new QuickError('INVALID_ARGUMENT', 'Both delay and runAt are set. Give only one of them')
  }
  if (dedupeFor !== undefined && id === undefined) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      'dedupeFor is set without an id. Give the id to remember',
    )
  }
  const enqueuedAt = runtime.clock.now()
  const vestsAt = runAt ?? enqueuedAt + (delay ?? 0)
  const uid = uids.next()
  const rememberUntil = dedupeFor ? enqueuedAt + dedupeFor : 0
  return {
    type,
    priority,
    vestsAt,
    uid,
    id: id ?? generatedId(priority, vestsAt, uid),
    indexed: id !== undefined,
    record: {
      ...BLANK_RECORD,
      enqueuedAt,
      encoding,
      payload,
      rememberUntil,
      trace: captureTrace(),
    },
  }
}
