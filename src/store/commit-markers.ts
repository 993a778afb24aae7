import { type Random, randomToken } from '../base/random.js'
import { EMPTY, type Subspace, singleKey } from './keys.js'
import type { Transaction } from './store.js'

const WATERMARK = 0
const MARKERS = 1
/** Markers sort by time, so they are spread over key prefixes (lanes) to avoid a hot range. */
const LANES = 16
const RETENTION = 10 * 60_000
const SWEEP_INTERVAL = 10_000

export interface Marker {
  readonly key: Buffer
  readonly time: number
}

export type CommitOutcome = 'applied' | 'not-applied' | 'forgotten'

/** A small key that a transaction writes, so that the outcome of its commit can be learnt later. */
export class CommitMarkers {
  readonly #space: Subspace
  readonly #random: Random
  #sweptAt = 0

  constructor(space: Subspace, random: Random) {
    this.#space = space
    this.#random = random
  }

  write(tx: Transaction, now: number): Marker {
    const lane = Math.floor(this.#random() * LANES)
    const key = this.#space.key(MARKERS, lane, now, randomToken(this.#random))
    // Add the conflict first: it has no effect on a key that `tx` has already written.
    tx.addReadConflict(singleKey(key))
    tx.set(key, EMPTY)
    if (Math.abs(now - this.#sweptAt) >= SWEEP_INTERVAL) this.#sweep(tx, now)
    return { key, time: now }
  }

  /** Whether the commit that wrote `marker` was applied. The answer is final once `tx` commits. */
  async outcome(tx: Transaction, marker: Marker): Promise<CommitOutcome> {
    const [found, watermark] = await Promise.all([
      tx.get(marker.key),
      tx.get(this.#space.key(WATERMARK), { snapshot: true }),
    ])
    if (found !== undefined) return 'applied'
    if (watermark !== undefined && marker.time < watermark.readUIntLE(0, 6)) return 'forgotten'
    // The marker's commit may still be in flight. This makes it conflict when it arrives.
    tx.addWriteConflict(singleKey(marker.key))
    return 'not-applied'
  }

  #sweep(tx: Transaction, now: number): void {
    this.#sweptAt = now
    const before = Math.max(0, now - RETENTION)
    const watermark = Buffer.alloc(6)
    watermark.writeUIntLE(before, 0, 6)
    tx.max(this.#space.key(WATERMARK), watermark)
    for (let lane = 0; lane < LANES; lane++) {
      tx.clearRange({
        begin: this.#space.key(MARKERS, lane),
        end: this.#space.key(MARKERS, lane, before),
      })
    }
  }
}
