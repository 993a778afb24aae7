// The fleet is all the consumers of one top-level queue. Each writes a heartbeat every second
// (`membership.ts`), and reads the others'. From the live heartbeats a consumer works out which
// shards it owns. A lease beside the heartbeats elects one consumer as the paper's in-order
// scanner. This file owns the keys of both, which the operators' views read too.

import { decode, encode, records } from '../../base/records.js'
import type { Subspace } from '../../store/keys.js'
import { singleKey } from '../../store/keys.js'
import type { Transaction } from '../../store/store.js'
import type { Rates } from '../shared/activity.js'

const HEARTBEATS = 0
const SCANNER_LEASE = 1
const MAX_CONSUMERS = 2_000

export interface TenantShare {
  readonly tenant: string
  readonly running: number
}

/** What a consumer is doing. */
export interface WorkReport extends Rates {
  readonly running: number
  readonly busiest: TenantShare[]
}

export interface Heartbeat extends WorkReport {
  readonly id: string
  readonly expiresAt: number
  readonly startedAt: number
  readonly host: string
  readonly pid: number
  readonly types: string[]
  readonly capacity: number
  /** For each of `types`, the scheduler's present virtual time. Zero if it is not known. */
  readonly virtualTimes: number[]
}

export interface FleetSnapshot {
  /** In the order of their ids. */
  readonly live: readonly Heartbeat[]
  readonly expired: readonly Buffer[]
  /** The id of the in-order scanner. Undefined if there is none, or its lease has expired. */
  readonly inOrder: string | undefined
}

/** The consumers' heartbeats, and the lease that elects the in-order scanner among them. */
export class Fleet {
  readonly #space: Subspace
  readonly #leaseKey: Buffer

  constructor(space: Subspace) {
    this.#space = space
    this.#leaseKey = space.key(SCANNER_LEASE)
  }

  /** Uses snapshot reads, since every consumer keeps writing to these keys. */
  async read(tx: Transaction, now: number): Promise<FleetSnapshot> {
    const [page, leaseValue] = await Promise.all([
      tx.getRange(this.#space.range(HEARTBEATS), { limit: MAX_CONSUMERS, snapshot: true }),
      tx.get(this.#leaseKey, { snapshot: true }),
    ])
    const live: Heartbeat[] = []
    const expired: Buffer[] = []
    for (const [key, value] of page.rows) {
      const beat = decode(records.Heartbeat, value)
      if (beat === undefined || beat.expiresAt <= now) {
        expired.push(key)
        continue
      }
      live.push(toHeartbeat(String(this.#space.parts(key)[1]), beat))
    }
    const lease = decode(records.ScannerLease, leaseValue)
    return { live, expired, inOrder: lease && lease.expiresAt > now ? lease.holder : undefined }
  }

  /**
   * Writes a heartbeat, and takes or renews the in-order scanner's lease unless another consumer
   * holds it. The lease's holder also clears the expired heartbeats.
   */
  async beat(tx: Transaction, beat: Heartbeat, now: number): Promise<FleetSnapshot> {
    tx.set(this.#space.key(HEARTBEATS, beat.id), encode(records.Heartbeat, beat))
    const snapshot = await this.read(tx, now)
    if (snapshot.inOrder !== undefined && snapshot.inOrder !== beat.id) return snapshot
    tx.addReadConflict(singleKey(this.#leaseKey))
    tx.set(
      this.#leaseKey,
      encode(records.ScannerLease, { holder: beat.id, expiresAt: beat.expiresAt }),
    )
    for (const key of snapshot.expired) {
      tx.addReadConflict(singleKey(key))
      tx.clear(key)
    }
    return { ...snapshot, inOrder: beat.id }
  }

  async leave(tx: Transaction, id: string): Promise<void> {
    tx.clear(this.#space.key(HEARTBEATS, id))
    if (decode(records.ScannerLease, await tx.get(this.#leaseKey))?.holder === id)
      tx.clear(this.#leaseKey)
  }
}

function toHeartbeat(id: string, beat: records.Heartbeat): Heartbeat {
  const { expiresAt, startedAt, host, pid, types, running, capacity, virtualTimes } = beat
  const { completedPerSecond, failedPerSecond, meanHandlerTime } = beat
  const busiest = (beat.busiest as TenantShare[]).map(({ tenant, running }) => ({
    tenant,
    running,
  }))
  const rates = { completedPerSecond, failedPerSecond, meanHandlerTime }
  return {
    id,
    expiresAt,
    startedAt,
    host,
    pid,
    types,
    running,
    capacity,
    virtualTimes,
    busiest,
    ...rates,
  }
}
