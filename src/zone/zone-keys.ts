import type { Subspace } from '../store/keys.js'
import type { KeyRange } from '../store/store.js'
import { generatedId } from './item-id.js'

/** The first part of each key in a zone. */
export const SECTION = {
  counts: 0,
  order: 1,
  ids: 2,
  leaseStates: 3,
  leaseItems: 4,
  dead: 5,
  chunks: 6,
  remembered: 7,
  alarms: 8,
} as const

/** Where an item stands in its zone's order. This is what its key holds. */
export interface Place {
  readonly type: string
  readonly priority: number
  readonly vestsAt: number
  /** Unique to the item, and never changed. */
  readonly uid: string
  readonly id: string
  /**
   * Whether the item has an id entry: its id is the caller's, it has moved, or a feature must find
   * it.
   */
  readonly indexed: boolean
}

/** A time at which some consumer must come to the zone, on behalf of a feature. */
export interface Alarm {
  readonly at: number
  readonly owner: number
  readonly name: string
}

export interface LeaseKey {
  readonly type: string
  readonly id: string
}

/** Builds and parses the keys of one zone. */
export class ZoneKeys {
  readonly space: Subspace
  readonly #order: Subspace

  constructor(space: Subspace) {
    this.space = space
    this.#order = space.at(SECTION.order)
  }

  section(name: keyof typeof SECTION): KeyRange {
    return this.space.range(SECTION[name])
  }

  /** The first string in a key after its section: a type, an id or a uid. */
  nameIn(key: Buffer): string | undefined {
    return this.space.parts(key).find((part) => typeof part === 'string')
  }

  counts(type: string): Buffer {
    return this.space.key(SECTION.counts, type)
  }

  item({ type, priority, vestsAt, uid, id, indexed }: Place): Buffer {
    return indexed
      ? this.#order.key(type, priority, vestsAt, uid, id)
      : this.#order.key(type, priority, vestsAt, uid)
  }

  parseItem(key: Buffer): Place | undefined {
    const [type, priority, vestsAt, uid, id, ...rest] = this.#order.parts(key)
    if (typeof type !== 'string' || typeof uid !== 'string' || rest.length > 0) return undefined
    if (!isInteger(priority) || !isInteger(vestsAt)) return undefined
    if (typeof id === 'string') return { type, priority, vestsAt, uid, id, indexed: true }
    if (id !== undefined) return undefined
    return { type, priority, vestsAt, uid, id: generatedId(priority, vestsAt, uid), indexed: false }
  }

  /** The job type in a key of the order, even if the rest of the key is damaged. */
  typeIn(key: Buffer): string | undefined {
    return this.#order.firstName(key)
  }

  /** All the waiting items of one type. */
  run(type: string): KeyRange {
    return this.#order.range(type)
  }

  /** Where the items that vest at or after a time begin, within one priority. */
  runFrom(type: string, priority: number, vestsAt: number): Buffer {
    return this.#order.key(type, priority, vestsAt)
  }

  /** An item's key without the zone's prefix, which is how other records refer to it. */
  toPlaceBytes(key: Buffer): Buffer {
    return key.subarray(this.#order.prefix.length)
  }

  fromPlaceBytes(place: Uint8Array): Buffer {
    return Buffer.concat([this.#order.prefix, place])
  }

  idEntry(id: string): Buffer {
    return this.space.key(SECTION.ids, id)
  }

  leaseState({ type, id }: LeaseKey): Buffer {
    return this.space.key(SECTION.leaseStates, type, id)
  }

  leaseItems({ type, id }: LeaseKey): Buffer {
    return this.space.key(SECTION.leaseItems, type, id)
  }

  parseLease(key: Buffer): LeaseKey | undefined {
    const [, type, id] = this.space.parts(key)
    return typeof type === 'string' && typeof id === 'string' ? { type, id } : undefined
  }

  dead(id: string): Buffer {
    return this.space.key(SECTION.dead, id)
  }

  chunkOwner(uid: string): Buffer {
    return this.space.key(SECTION.chunks, uid)
  }

  chunk(uid: string, index: number): Buffer {
    return this.space.key(SECTION.chunks, uid, index)
  }

  /** The range of a payload's `chunkOwner` key and its chunks. */
  payload(uid: string): KeyRange {
    return this.space.range(SECTION.chunks, uid)
  }

  remembered(until: number, id: string): Buffer {
    return this.space.key(SECTION.remembered, until, id)
  }

  alarm({ at, owner, name }: Alarm): Buffer {
    return this.space.key(SECTION.alarms, at, owner, name)
  }

  alarmsUntil(time: number): KeyRange {
    return { begin: this.space.key(SECTION.alarms), end: this.space.key(SECTION.alarms, time + 1) }
  }

  parseAlarm(key: Buffer): Alarm | undefined {
    const [, at, owner, name] = this.space.parts(key)
    return isInteger(at) && isInteger(owner) && typeof name === 'string'
      ? { at, owner, name }
      : undefined
  }

  parseRemembered(key: Buffer): { until: number; id: string } | undefined {
    const [, until, id] = this.space.parts(key)
    return isInteger(until) && typeof id === 'string' ? { until, id } : undefined
  }
}

function isInteger(part: unknown): part is number {
  return Number.isSafeInteger(part)
}
