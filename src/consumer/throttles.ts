import type { Clock } from '../base/clock.js'
import { least } from '../base/collections.js'
import type { Bucket } from '../base/token-bucket.js'
import type { Handler } from '../job/handler.js'
import { Gate } from '../tenant/admission.js'
import type { Limits, NamespaceSettings } from '../tenant/settings.js'

interface Throttle {
  readonly own: Limits
  limits: Limits
  /** Items of the type that are running or read ahead. */
  held: number
  bucket: Bucket | undefined
}

/** The limits on each job type in this consumer: the paper's throttle, a rate, and a pause. */
export class Throttles {
  readonly #clock: Clock
  readonly #byType: ReadonlyMap<string, Throttle>

  constructor(handlers: ReadonlyMap<string, Handler>, clock: Clock) {
    this.#clock = clock
    this.#byType = new Map(
      Array.from(handlers, ([type, { limits }]) => [
        type,
        { own: limits, limits, held: 0, bucket: undefined },
      ]),
    )
  }

  configure({ types }: NamespaceSettings): void {
    for (const [type, throttle] of this.#byType)
      throttle.limits = { ...throttle.own, ...types.get(type) }
  }

  /** How many more items may be taken, for each type that has a limit. */
  quotas(): Map<string, number> {
    const now = this.#clock.now()
    const rooms = Array.from(
      this.#byType,
      ([type, throttle]) => [type, gateOf(throttle, now).room] as const,
    )
    return new Map(rooms.filter(([, room]) => Number.isFinite(room)))
  }

  /** When a type that was out of rate at `now` next has some. */
  reopensAt(now: number): number {
    return least(
      this.#byType.values(),
      (throttle) => gateOf(throttle, now).opensAt || Number.POSITIVE_INFINITY,
    )
  }

  take(type: string, items: number): void {
    const throttle = this.#byType.get(type) as Throttle
    const gate = gateOf(throttle, this.#clock.now())
    gate.pass(items)
    throttle.held += items
    throttle.bucket = gate.bucket
  }

  release(type: string): void {
    ;(this.#byType.get(type) as Throttle).held--
  }
}

function gateOf({ limits, held, bucket }: Throttle, now: number): Gate {
  return new Gate(limits, held, bucket, now)
}
