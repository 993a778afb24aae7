import { decode, encode, records } from '../base/records.js'
import type { Bucket } from '../base/token-bucket.js'
import type { Turn } from './top-level-keys.js'

/** The turn that any consumer may take: to end expired leases, forget ids or collect the pointer. */
export const CHORES = ''
/** Keeps the record within the store's limit on a value. */
const MAX_TYPES = 300
const OVERFLOW_RECHECK = 5_000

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
}

export const BLANK_POINTER: Pointer = {
  turns: [],
  lastActiveAt: 0,
  leasesDueAt: 0,
  errorCount: 0,
  held: false,
  buckets: [],
}

export function encodePointer(pointer: Pointer): Buffer {
  return encode(records.Pointer, pointer as unknown as records.Pointer)
}

/** A record that cannot be decoded is blank: a visit works it all out again from the zone. */
export function decodePointer(value: Buffer): Pointer {
  const stored = decode(records.Pointer, value)
  if (!stored?.lastActiveAt) return BLANK_POINTER
  const { turns, lastActiveAt, leasesDueAt, errorCount, held, buckets } = stored
  return { turns, lastActiveAt, leasesDueAt, errorCount, held, buckets } as Pointer
}

export interface TurnPlan {
  readonly previous: readonly Turn[]
  /** When each type can next run. Infinity takes it out of the queue. */
  readonly wanted: readonly Turn[]
  /** The types that have just had their turn. */
  readonly served: ReadonlySet<string>
  readonly choresAt: number
  readonly now: number
}

/** A turn that is due and was not served keeps its place. Any other joins at the back, or later. */
export function nextTurns({ previous, wanted, served, choresAt, now }: TurnPlan): Turn[] {
  const places = new Map(previous.map(({ type, vestsAt }) => [type, vestsAt]))
  const turns = wanted
    .filter(({ vestsAt }) => Number.isFinite(vestsAt))
    .map(({ type, vestsAt }) => {
      const place = served.has(type) ? now : Math.min(now, places.get(type) ?? now)
      return { type, vestsAt: vestsAt > now ? vestsAt : place }
    })
    .sort((a, b) => a.vestsAt - b.vestsAt)
  const overflow = turns.splice(MAX_TYPES)
  const chores = Math.min(choresAt, overflow.length > 0 ? now + OVERFLOW_RECHECK : choresAt)
  if (Number.isFinite(chores)) turns.push({ type: CHORES, vestsAt: Math.max(chores, now) })
  return turns
}

/** Whether some types were left without a turn because the pointer is full. */
export function isFull({ turns }: Pointer): boolean {
  return turns.length > MAX_TYPES
}
