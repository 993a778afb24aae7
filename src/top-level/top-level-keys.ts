import { hash } from '../base/hash.js'
import { decode, records } from '../base/records.js'
import type { Subspace } from '../store/keys.js'
import type { KeyRange, Row } from '../store/store.js'
import type { TenantTurn, Turn } from './turn.js'
import { placeOf, turnAt } from './turn.js'

export const SECTION = {
  index: 0,
  pointers: 1,
  turns: 2,
  notes: 3,
  signals: 4,
  held: 5,
  reminders: 6,
} as const

/** Builds and parses the keys of one top-level queue. */
export class TopLevelKeys {
  readonly space: Subspace
  readonly shards: number
  /** Caches the last tenant's shard, since several keys of one tenant are built in a row. */
  #last = { tenant: '\0', shard: 0 }

  constructor(space: Subspace, shards: number) {
    this.space = space
    this.shards = shards
  }

  shardOf(tenant: string): number {
    if (tenant !== this.#last.tenant)
      this.#last = { tenant, shard: hash(Buffer.from(tenant)) % this.shards }
    return this.#last.shard
  }

  section(name: keyof typeof SECTION): KeyRange {
    return this.space.range(SECTION[name])
  }

  /** For any key but a signal's or a reminder's. */
  tenantIn(key: Buffer): string | undefined {
    const tenant = this.space.parts(key).at(-1)
    return typeof tenant === 'string' ? tenant : undefined
  }

  get index(): Subspace {
    return this.space.at(SECTION.index)
  }

  indexEntry(tenant: string): Buffer {
    return this.space.key(SECTION.index, tenant)
  }

  pointer(tenant: string): Buffer {
    return this.space.key(SECTION.pointers, tenant)
  }

  /** For the turns that do not fit in the pointer's own record. Counts from 1. */
  pointerPart(tenant: string, part: number): Buffer {
    return this.space.key(SECTION.pointers, part, tenant)
  }

  /** For a key of the pointers' section. Zero for a pointer's own record. */
  partIn(key: Buffer): number {
    const [, part] = this.space.parts(key)
    return typeof part === 'number' ? part : 0
  }

  turn(tenant: string, turn: Turn): Buffer {
    return this.space.key(SECTION.turns, this.shardOf(tenant), turn.type, placeOf(turn), tenant)
  }

  parseTurn([key, value]: Row): TenantTurn | undefined {
    const [, , type, place, tenant] = this.space.parts(key)
    if (typeof type !== 'string' || typeof place !== 'number' || typeof tenant !== 'string')
      return undefined
    if (place >= 0) return { type, vestsAt: place, tenant }
    return { ...turnAt(type, place, decode(records.Backlog, value), 0), tenant }
  }

  allTurns(shard: number): KeyRange {
    return this.space.range(SECTION.turns, shard)
  }

  turns(shard: number, type: string): KeyRange {
    return this.space.range(SECTION.turns, shard, type)
  }

  /** Where the backlog ends, and the turns that are ordered by time begin. */
  firstArrival(shard: number, type: string): Buffer {
    return this.space.key(SECTION.turns, shard, type, 0)
  }

  /** Where the turns that are not yet due at `now` begin. */
  turnsAfter(shard: number, type: string, now: number): Buffer {
    return this.space.key(SECTION.turns, shard, type, now + 1)
  }

  note(tenant: string): Buffer {
    return this.space.key(SECTION.notes, this.shardOf(tenant), tenant)
  }

  notes(shard: number): KeyRange {
    return this.space.range(SECTION.notes, shard)
  }

  signal(shard: number): Buffer {
    return this.space.key(SECTION.signals, shard)
  }

  /** For a signal's key. */
  shardIn(key: Buffer): number {
    return Number(this.space.parts(key)[1])
  }

  held(tenant: string): Buffer {
    return this.space.key(SECTION.held, tenant)
  }

  reminder(dueAt: number, id: string): Buffer {
    return this.space.key(SECTION.reminders, dueAt, id)
  }
}
