import type { Clock } from '../../base/clock.js'
import { least, Totals } from '../../base/collections.js'
import type { Bucket } from '../../base/token-bucket.js'
import type { HandlerSpec } from '../../job/handler-spec.js'
import type { Limits, NamespaceSettings } from '../../namespace/settings.js'
import { Gate } from '../../tenant/limits/gate.js'
import type { Quota } from './capacity.js'

interface Throttle {
  readonly own: Limits
  limits: Limits
  /** By tenant, the items of the type that are running or read ahead. */
  readonly held: Totals<string>
  bucket: Bucket | undefined
}

/** The limits on each job type in this consumer: the paper's throttle, a rate, and a pause. */
export class Throttles {
  readonly #clock: Clock
  readonly #byType = new Map<string, Throttle>()

  constructor(handlers: ReadonlyMap<string, HandlerSpec>, clock: Clock) {
    this.#clock = clock
    for (const [type, { limits }] of handlers) {
      this.#byType.set(type, { own: limits, limits, held: new Totals(), bucket: undefined })
    }
  }

  configure({ types }: NamespaceSettings): void {
    for (const [type, throttle] of this.#byType)
      throttle.limits = { ...throttle.own, ...types.get(type) }
  }

  /** For each type that has a limit, less what has been `promised` of it. */
  quotas(promised: (type: string) => number): Map<string, Quota> {
    const now = this.#clock.now()
    const quotas = new Map<string, Quota>()
    for (const [type, throttle] of this.#byType) {
      const { room } = gateOf(throttle, now)
      if (!Number.isFinite(room)) continue
      quotas.set(type, {
        room: Math.max(0, room - promised(type)),
        concurrency: throttle.limits.concurrency ?? Number.POSITIVE_INFINITY,
        heldBy: (tenant) => throttle.held.of(tenant),
      })
    }
    return quotas
  }

  isUnlimited(type: string): boolean {
    return !Number.isFinite(gateOf(this.#byType.get(type) as Throttle, this.#clock.now()).room)
  }

  /** When a type that was out of rate at `now` next has some. */
  reopensAt(now: number): number {
    return least(
      this.#byType.values(),
      (throttle) => gateOf(throttle, now).opensAt || Number.POSITIVE_INFINITY,
    )
  }

  take(tenant: string, type: string, items: number): void {
    const throttle = this.#byType.get(type) as Throttle
    const gate = gateOf(throttle, this.#clock.now())
    gate.pass(items)
    throttle.held.add(tenant, items)
    throttle.bucket = gate.bucket
  }

  release(tenant: string, type: string): void {
    this.#byType.get(type)?.held.add(tenant, -1)
  }
}

function gateOf({ limits, held, bucket }: Throttle, now: number): Gate {
  return new Gate(limits, held.all, bucket, now)
}
