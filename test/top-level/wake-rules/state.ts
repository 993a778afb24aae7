// The model's keys and values, for one tenant.
//
// Every number is a time, in ticks from now, and zero means due. So time can pass for ever in a
// finite number of states.

export const NEVER = Number.POSITIVE_INFINITY
export const LEASE_DURATION = 1
/** The delay of an item that is not due at once. */
export const DELAY = 1
/** Longer than any other wait, so that work that only the resting turn finds shows as late. */
export const MIN_INACTIVE = 2

/** A pointer and its turns are always written together, so they are one value here. */
export interface Pointer {
  readonly turn: number
  readonly choresTurn: number
  readonly leasesDueIn: number
}

export interface Lease {
  readonly items: readonly string[]
  readonly expiresIn: number
  /** Whether it is one key. If not, its items key is written and cleared together with this one. */
  readonly isInline: boolean
}

/** The values, by the part of the key before the slash. */
export interface Sections {
  index: true
  pointer: Pointer
  note: true
  /** When a waiting item is due. */
  order: number
  lease: Lease
  /** When a record that lists this tenant is due. */
  reminder: number
  /** What the app has been told of an item. Consumers never read it. */
  told: 'enqueued' | 'completed'
}

export type Section = keyof Sections
export type Key<S extends Section = Section> = `${S}/${string}`
export type Store = Readonly<Partial<Record<Key, unknown>>>

export const INDEX = 'index/'
export const POINTER = 'pointer/'
export const NOTE = 'note/'

export function rowsOf<S extends Section>(store: Store, section: S): [Key<S>, Sections[S]][] {
  const keys = Object.keys(store).filter((key) => key.startsWith(section)) as Key<S>[]
  return keys.map((key) => [key, store[key] as Sections[S]])
}

export function idOf(key: Key): string {
  return key.slice(key.indexOf('/') + 1)
}

export function earliest(times: readonly number[]): number {
  return Math.min(NEVER, ...times)
}

/** A copy of `value` in which every time is one tick nearer. */
export function afterTick<T>(value: T): T {
  if (typeof value === 'number') return Math.max(0, value - 1) as T
  if (Array.isArray(value)) return value.map(afterTick) as T
  if (typeof value !== 'object' || value === null) return value
  const older = { ...value }
  for (const key in older) older[key] = afterTick(older[key])
  return older
}
