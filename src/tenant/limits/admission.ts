// A tenant's pause, concurrency cap and rate limit are enforced when a visit leases items, so they
// hold across the fleet. configure.ts stores them. Each visit builds an `Admission`, with one
// `Gate` for the whole tenant and one for each job type that has limits. A cap is checked against
// the zone's leased count, and a rate against a token bucket that is stored in the pointer.

import type { Limits, TenantSettings } from '../../namespace/settings.js'
import type { Pointer } from '../../top-level/pointer.js'
import { type CountsByType, totalOf } from '../../zone/counts.js'
import { Gate, UNLIMITED } from './gate.js'

export const WHOLE_TENANT = ''

/**
 * What a tenant's limits let one visit take. The caps are exact although the counts are read as a
 * snapshot: only a visit adds to the leased count, and visits conflict on the pointer.
 */
export class Admission {
  /** Whether a cap or a rate is on the whole tenant, so that its job types compete. */
  readonly isRationed: boolean
  readonly #gates = new Map<string, Gate>()

  constructor(
    settings: TenantSettings,
    counts: CountsByType,
    buckets: Pointer['buckets'],
    now: number,
  ) {
    const open = (type: string, limits: Limits, leased: number): void => {
      this.#gates.set(
        type,
        new Gate(
          limits,
          leased,
          buckets.find((bucket) => bucket.type === type),
          now,
        ),
      )
    }
    open(WHOLE_TENANT, settings, totalOf(counts).leased)
    for (const [type, limits] of settings.types) open(type, limits, counts.get(type)?.leased ?? 0)
    this.isRationed = !settings.paused && Number.isFinite(this.room)
  }

  get room(): number {
    return this.roomFor(WHOLE_TENANT)
  }

  roomFor(type: string): number {
    return this.#gates.get(type)?.room ?? UNLIMITED
  }

  admit(type: string, items: number): void {
    this.#gates.get(WHOLE_TENANT)?.pass(items)
    this.#gates.get(type)?.pass(items)
  }

  /** The time until which limits hold the type back, or zero if they do not. */
  heldUntil(type: string): number {
    return Math.max(
      this.#gates.get(WHOLE_TENANT)?.opensAt ?? 0,
      this.#gates.get(type)?.opensAt ?? 0,
    )
  }

  get buckets(): Pointer['buckets'] {
    const buckets: Pointer['buckets'][number][] = []
    for (const [type, { bucket }] of this.#gates) if (bucket) buckets.push({ type, ...bucket })
    return buckets
  }

  get refilledAt(): number {
    let latest = 0
    for (const { refilledAt } of this.#gates.values()) latest = Math.max(latest, refilledAt)
    return latest
  }
}
