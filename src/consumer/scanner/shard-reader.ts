import { sleep } from '../../base/clock.js'
import { least } from '../../base/collections.js'
import type { Wakeup } from '../../base/wakeup.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { peekShard, readSignals } from '../../top-level/peek-shard.js'
import type { ShardAssignment } from '../fleet/membership.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { HelpDelay } from './help-delay.js'
import { NEGLECT } from './selection.js'
import { BACKLOG_READ_DELAY, ShardView } from './shard-view.js'

/** Read more pointers than are wanted, so that scanners which pick at random seldom meet. */
const OVERSAMPLING = 2
const MIN_PAGE = 16
/** For how long pointers are selected from one read: longer where no other consumer should be. */
const TRUST = { own: 250, other: 10 }

export interface ShardReaderOptions {
  readonly cluster: Cluster
  readonly settings: ConsumerSettings
  readonly assignment: ShardAssignment
  readonly helpDelay: HelpDelay
  readonly wakeup: Wakeup
  isVisiting(tenant: string): boolean
  /** Whether such an item could have any worker that comes free. */
  takesAnyWorker(tenant: string, type: string): boolean
}

/** Keeps a view of each shard, and reads a shard only when it has changed or a turn has come due. */
export class ShardReader {
  readonly views: readonly ShardView[]
  readonly #options: ShardReaderOptions
  readonly #watches = new Map<ShardView, AbortController>()
  #justRead: readonly ShardView[] = []
  #polledAt: number
  /** When the changed shards of other consumers are next read, or last were. */
  #roundsAt = 0
  readonly #stopListening: () => void

  constructor(options: ShardReaderOptions) {
    const { topLevel, runtime } = options.cluster
    this.#options = options
    this.views = Array.from({ length: topLevel.keys.shards }, (_, shard) => new ShardView(shard))
    this.#polledAt = runtime.clock.now()
    this.#stopListening = topLevel.onLocalChange((tenant, from) =>
      this.#changedLocally(tenant, from),
    )
  }

  close(): void {
    this.#stopListening()
    for (const watch of this.#watches.values()) watch.abort()
  }

  of(tenant: string): ShardView {
    return this.views[this.#options.cluster.topLevel.keys.shardOf(tenant)] as ShardView
  }

  /**
   * The shards to select from. A consumer with a backlog of its own helps only where it must: if
   * each followed every shard, a busy fleet's work would grow with the square of its size.
   */
  get inSight(): readonly ShardView[] {
    const { assignment, takesAnyWorker } = this.#options
    if (assignment.inOrder) return this.views
    const own = this.views.filter((view) => this.#owns(view))
    const front = least(own, (view) => view.backlogFront(takesAnyWorker))
    if (front === Number.POSITIVE_INFINITY) return this.views
    return this.views.filter((view) => this.#owns(view) || view.frontAt <= front - NEGLECT)
  }

  get nextReadAt(): number {
    const pollAt = this.#polledAt + this.#options.settings.pollInterval
    return Math.min(pollAt, least(this.views, this.#readTimes()))
  }

  /** Whether the view is recent enough to select pointers from. */
  trusts(view: ShardView, now: number): boolean {
    return (
      this.#justRead.includes(view) ||
      now - view.readAt <= (this.#owns(view) ? TRUST.own : TRUST.other)
    )
  }

  /**
   * Reads the shards that are stale, and every shard's signal, which finds any change that a watch
   * has missed. Undefined if there is nothing to read. `wanted` is a number of pointers.
   */
  refresh(wanted: () => number): Promise<void> | undefined {
    const now = this.#options.cluster.runtime.clock.now()
    const readTimeOf = this.#readTimes()
    // A time in the future means that the clock was set back.
    const stale = this.views.filter((view) => readTimeOf(view) <= now || view.readAt > now)
    this.#justRead = []
    if (stale.length === 0 && now >= this.#polledAt && now < this.nextReadAt) return undefined
    return this.#read(stale, wanted(), now)
  }

  async #read(stale: readonly ShardView[], wanted: number, now: number): Promise<void> {
    const { db, topLevel } = this.#options.cluster
    const query = {
      now,
      types: [...this.#options.settings.handlers.keys()],
      limit: this.#pageSize(wanted, stale.length),
    }
    for (const view of stale) view.beginRead()
    const [signals, ...peeks] = await db
      .read(
        (tx) =>
          Promise.all([
            readSignals(tx, topLevel.keys),
            ...stale.map(({ shard, unreadNotes }) =>
              peekShard(tx, topLevel.keys, { ...query, shard, unreadNotes }),
            ),
          ]),
        { staleReads: true },
      )
      .catch((error: unknown) => {
        for (const view of stale) view.markStale(0)
        throw error
      })
    for (const [index, peek] of peeks.entries())
      stale[index]?.endRead(peek, signals[stale[index].shard], now)
    for (const view of this.views) {
      const signal = signals[view.shard]
      if (signal && !view.signal?.equals(signal)) this.#changed(view)
      if (this.#watches.get(view)?.signal.aborted) this.#watches.delete(view)
    }
    this.#justRead = stale
    this.#polledAt = now
  }

  /** Makes sure that a change to any shard rings the wakeup. */
  watch(): void {
    const areRoundsDue = this.views.some((view) => view.hasChanged && this.#isOthers(view))
    for (const view of this.inSight) {
      if (this.#watches.has(view) || view.hasChanged) continue
      // The next rounds read every signal, which is cheaper than a watch for each.
      if (areRoundsDue && this.#isOthers(view)) continue
      const watch = new AbortController()
      const seen = view.signal
      this.#watches.set(view, watch)
      this.#untilChanged(view, watch.signal).then(
        () => {
          this.#watches.delete(view)
          // If a read has seen a change since, that may be all there was. The next watch will tell.
          if (seen && view.signal ? seen.equals(view.signal) : seen === view.signal)
            this.#changed(view)
          else this.#options.wakeup.notify()
        },
        // A failed watch stays on the books, so that only the next read tries it again.
        () => watch.abort(),
      )
    }
  }

  async #untilChanged(
    { shard, signal: seen, busyUntil }: ShardView,
    signal: AbortSignal,
  ): Promise<void> {
    const { db, topLevel, runtime } = this.#options.cluster
    // Earlier news would only wait, and on the embedded store every commit wakes every watcher.
    const delay = Math.min(busyUntil - runtime.clock.now(), BACKLOG_READ_DELAY)
    if (delay > 0) await sleep(runtime.clock, delay, signal)
    if (!signal.aborted) await db.store.watch(topLevel.keys.signal(shard), seen, signal)
  }

  /** A shard that is out of sight is read only to learn whether it has been neglected. */
  #readTimes(): (view: ShardView) => number {
    const { inSight } = this
    const isAll = inSight === this.views
    return (view) =>
      isAll || inSight.includes(view) ? view.staleAt : Math.max(view.staleAt, view.readAt + NEGLECT)
  }

  #pageSize(wanted: number, shards: number): number {
    const { selectionFrac, peekMax } = this.#options.settings
    const page =
      selectionFrac === undefined ? MIN_PAGE + (OVERSAMPLING * wanted) / this.views.length : peekMax
    return Math.ceil(Math.min(page, peekMax / shards))
  }

  #owns({ shard }: ShardView): boolean {
    return (
      this.#options.settings.selectionFrac === undefined && this.#options.assignment.owns(shard)
    )
  }

  /** Whether another consumer has the first claim on the shard. */
  #isOthers({ shard }: ShardView): boolean {
    const { settings, assignment } = this.#options
    return settings.selectionFrac === undefined && !assignment.owns(shard)
  }

  #changedLocally(tenant: string, from: number): void {
    const { cluster, isVisiting, wakeup } = this.#options
    const now = cluster.runtime.clock.now()
    const view = this.of(tenant)
    if (from <= now && this.#owns(view) && !isVisiting(tenant) && view.offer(tenant, now))
      wakeup.notify()
    else this.#changed(view)
  }

  #changed(view: ShardView): void {
    const { cluster, helpDelay, wakeup } = this.#options
    if (this.#isOthers(view)) {
      // All such shards are read together.
      const now = cluster.runtime.clock.now()
      const next = now + helpDelay.at(now)
      if (this.#roundsAt <= now || this.#roundsAt > next) this.#roundsAt = next
      view.markChanged(this.#roundsAt)
    } else {
      view.markChanged(0)
    }
    wakeup.notify()
  }
}
