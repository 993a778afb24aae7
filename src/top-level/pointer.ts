import { batched } from '../base/collections.js'
import { decode, encode, records } from '../base/records.js'
import type { Bucket } from '../base/token-bucket.js'
import type { Turn } from './turn.js'
import { placeOf, toBacklogMessage, turnAt } from './turn.js'

/** Keeps a record within the store's limit on a value. */
const TURNS_PER_PART = 300

/**
 * Says that a tenant's zone has work. A pointer has one turn in the top-level queue for each job
 * type that waits, so a consumer never reads through, or hides, work that it has no handler for.
 */
export interface Pointer {
  readonly turns: readonly Turn[]
  /** When the zone was last seen to have items. */
  readonly lastActiveAt: number
  /** No lease in the zone expires before this. */
  readonly leasesDueAt: number
  /** Visits that have failed in a row. */
  readonly errorCount: number
  /** Whether a limit or a pause keeps some work out of `turns`. */
  readonly held: boolean
  /** What is left of the tenant's rate limits, by job type. */
  readonly buckets: readonly (Bucket & { readonly type: string })[]
  readonly usage?: Usage
  /** How many keys beside the first it was read from. */
  readonly moreParts?: number
}

/** Where a tenant's last visit left it, for when it comes back with no turn in the backlog. */
export interface Usage {
  readonly type: string
  readonly tag: number
  /** How far `tag` was then ahead of the type's virtual time. */
  readonly lead: number
  readonly itemTime: number
  /** Whether it had work left, even if that was held back. If not, it saves no credit. */
  readonly isWaiting: boolean
}

export const BLANK_POINTER: Pointer = {
  turns: [],
  lastActiveAt: 0,
  leasesDueAt: 0,
  errorCount: 0,
  held: false,
  buckets: [],
}

/** One value, or several if the tenant has a great many job types. */
export function encodePointer(pointer: Pointer): Buffer[] {
  const { turns, lastActiveAt, leasesDueAt, errorCount, held, buckets, usage } = pointer
  const messages = turns.map((turn) => ({
    type: turn.type,
    vestsAt: placeOf(turn),
    backlog: toBacklogMessage(turn),
  }))
  const [first = [], ...more] = batched(messages, TURNS_PER_PART, () => 1)
  return [
    encode(records.Pointer, {
      lastActiveAt,
      leasesDueAt,
      errorCount,
      held,
      usage,
      buckets: [...buckets],
      turns: first,
      moreParts: more.length,
    }),
    ...more.map((part) => encode(records.Pointer, { turns: part })),
  ]
}

/** A record that cannot be decoded is blank: a visit works it all out again from the zone. */
export function decodePointer(value: Buffer): Pointer {
  const stored = decode(records.Pointer, value)
  if (!stored?.lastActiveAt) return BLANK_POINTER
  const { lastActiveAt, leasesDueAt, errorCount, held, moreParts } = stored
  const buckets = stored.buckets as Pointer['buckets']
  const usage = (stored.usage ?? undefined) as Usage | undefined
  return {
    turns: turnsIn(stored, lastActiveAt),
    lastActiveAt,
    leasesDueAt,
    errorCount,
    held,
    buckets,
    usage,
    moreParts,
  }
}

/** Adds the turns of a further part. Blank if the part is missing or cannot be decoded. */
export function withPart(pointer: Pointer, value: Buffer | undefined): Pointer {
  const part = decode(records.Pointer, value)
  if (!part?.turns.length) return BLANK_POINTER
  return { ...pointer, turns: [...pointer.turns, ...turnsIn(part, pointer.lastActiveAt)] }
}

function turnsIn({ turns }: records.Pointer, lastActiveAt: number): Turn[] {
  return turns.map(({ type, vestsAt, backlog }) =>
    turnAt(type ?? '', vestsAt ?? 0, backlog, lastActiveAt),
  )
}
