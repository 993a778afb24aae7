import { abortSignal, options } from '../base/checks.js'
import { type Duration, duration } from '../base/duration.js'
import type { InFlight } from '../base/in-flight.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { writeTenant } from '../tenant/transactions.js'
import { untilChanged } from '../tenant/until-changed.js'
import { Head, vestedBy } from '../zone/head.js'
import type { ZoneKeys } from '../zone/zone-keys.js'
import { UNTYPED } from './queue-head.js'
import {
  DEQUEUE_OPTIONS,
  type DequeueOptions,
  type LeasedQueueItem,
  QueueZone,
  type ZoneAccess,
} from './queue-zone.js'

/** Backs up the watch on the counts key, which misses a change that leaves the counts the same. */
const POLL_INTERVAL = 1_000

export interface WaitingDequeueOptions extends DequeueOptions {
  /** How long to wait for an item, when none has vested. */
  readonly wait?: Duration
  /** Ends the wait, with the signal's reason as the error. Items already leased are returned. */
  readonly signal?: AbortSignal
}

const dequeueOptions = options({ ...DEQUEUE_OPTIONS, wait: duration(), signal: abortSignal })

/** A `QueueZone` whose calls each run in their own transaction, and whose `dequeue` can wait. */
export class Queue<T = unknown> extends QueueZone<T> {
  readonly #route: TenantRoute
  readonly #keys: ZoneKeys
  /** Makes a `ZoneAccess` that stops waiting for a tenant's move when `signal` aborts. */
  readonly #accessUntil: (signal?: AbortSignal) => ZoneAccess

  /** @internal */
  constructor(route: TenantRoute, name: string, writes: InFlight) {
    const keys = route.keys.queue(name)
    const accessUntil =
      (signal?: AbortSignal): ZoneAccess =>
      (operation) =>
        writes.track(
          route.toWrite((home) => writeTenant(home, ({ tx }) => operation({ tx, keys })), {
            signal,
          }),
        )
    super(route, accessUntil())
    this.#accessUntil = accessUntil
    this.#route = route
    this.#keys = keys
  }

  override async dequeue(given?: WaitingDequeueOptions): Promise<LeasedQueueItem<T>[]> {
    const { wait = 0, signal, ...terms } = dequeueOptions(given, 'options')
    const { clock } = this.#route.runtime
    const deadline = clock.now() + wait
    // The timer ends the wait even if the time of day is set back meanwhile.
    let isOver = false
    const timer = clock.after(wait, () => {
      isOver = true
    })
    try {
      for (;;) {
        signal?.throwIfAborted()
        const items = await new QueueZone<T>(this.#route, this.#accessUntil(signal)).dequeue(terms)
        if (items.length > 0 || isOver || clock.now() >= deadline) return items
        await this.#route.toRead(({ cluster }) => this.#waitForItem(cluster, deadline, signal))
      }
    } finally {
      timer.cancel()
    }
  }

  /** Resolves when an item may have vested, or at the deadline. */
  async #waitForItem(
    cluster: Cluster,
    deadline: number,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const { db, runtime } = cluster
    const keys = this.#keys
    const countsKey = keys.counts(UNTYPED)
    const pollAt = runtime.clock.now() + POLL_INTERVAL
    const [counts, [next]] = await db.read((tx) =>
      Promise.all([
        tx.get(countsKey),
        new Head({ tx, keys }, [UNTYPED], vestedBy(runtime.clock.now())).waitingTypes(),
      ]),
    )
    const delay = Math.min(deadline, pollAt, next?.vestsAt ?? deadline) - runtime.clock.now()
    await untilChanged(cluster, countsKey, counts, delay, signal)
  }
}
