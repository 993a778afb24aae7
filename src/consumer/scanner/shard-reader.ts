import { sleep } from '../../base/clock.js'
import { least } from '../../base/collections.js'
import type { Wakeup } from '../../base/wakeup.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { peekShard, readSignals } from '../../top-level/peek-shard.js'
import { LONGEST_UNREAD } from '../../top-level/top-level-queue.js'
import type { ShardAssignment } from '../fleet/membership.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { HelpDelay } from './help-delay.js'
import { MAX_SHARD_LAG } from './selection.js'
import { BACKLOG_READ_DELAY, ShardView } from './shard-view.js'

/** Read more pointers than are wanted, so that scanners which pick at random seldom collide. */
const OVERSAMPLING = 2
const MIN_PAGE = 16
/**
 * For how long pointers may be selected from one read of a shard. Longer for the consumer's own
 * shards, where no other consumer should be taking them, and longest if it has no peer.
 */
const MAX_VIEW_AGE = { alone: 1_000, own: 250, other: 10 }

export interface ShardReaderOptions {
  readonly cluster: Cluster
  readonly settings: ConsumerSettings
  readonly assignment: ShardAssignment
  readonly helpDelay: HelpDelay
  readonly wakeup: Wakeup
  isVisiting(tenant: string): boolean
  /** Whether an item of this tenant and type could use any worker that comes free. */
  takesAnyWorker(tenant: string, type: string): boolean
}

/** Keeps a view of each shard, and reads a shard only when it has changed or a turn has come due. */
export class ShardReader {
  readonly views: readonly ShardView[]
  readonly #options: ShardReaderOptions
  readonly #watches = new Map<ShardView, AbortController>()
  #justRead: readonly ShardView[] = []
  #polledAt: number
  /** When the changed shards of other consumers will next be read, or were last read. */
  #otherShardsReadAt = 0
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
   * The shards to select from. A consumer with a backlog in its own shards adds only those that are
   * `MAX_SHARD_LAG` further behind. If every consumer followed every shard, a busy fleet's work
   * would grow with the square of its size.
   */
  get selectableViews(): readonly ShardView[] {
    const { assignment, takesAnyWorker } = this.#options
    if (assignment.inOrder) return this.views
    const own = this.views.filter((view) => this.#owns(view))
    const oldestOwnTurnAt = least(own, (view) => view.oldestUnreadArrivalAt(takesAnyWorker))
    if (oldestOwnTurnAt === Number.POSITIVE_INFINITY) return this.views
    return this.views.filter(
      (view) => this.#owns(view) || view.oldestTurnAt <= oldestOwnTurnAt - MAX_SHARD_LAG,
    )
  }

  get nextReadAt(): number {
    const pollAt = this.#polledAt + this.#options.settings.pollInterval
    return Math.min(pollAt, least(this.views, this.#readTimes()))
  }

  /** Whether the view is recent enough to select pointers from. */
  isFresh(view: ShardView, now: number): boolean {
    const own = this.#options.assignment.peers > 1 ? MAX_VIEW_AGE.own : MAX_VIEW_AGE.alone
    return (
      this.#justRead.includes(view) ||
      now - view.readAt <= (this.#owns(view) ? own : MAX_VIEW_AGE.other)
    )
  }

  /** Has the shards that have a backlog read again, unless that was done after `readBy`. */
  refreshBacklogs(readBy: number): void {
    for (const view of this.views) if (view.hasBacklog && view.readAt <= readBy) view.markStale(0)
  }

  /**
   * Reads the shards that are stale, and every shard's signal, which finds any change that a watch
   * has missed. Undefined if there is nothing to read. `wanted` is a number of pointers.
   */
  refresh(wanted: () => number): Promise<void> | undefined {
    const now = this.#options.cluster.runtime.clock.now()
    const readTimeOf = this.#readTimes()
    // A time in the future means that the clock was set back.
    const stale = this.views.filter(
      (view) => readTimeOf(view) <= now || view.readAt > now || now - view.readAt > LONGEST_UNREAD,
    )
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

  /** Watches the signals of `selectableViews`, so that a change to a shard notifies `wakeup`. */
  watch(): void {
    const willReadOtherShards = this.views.some(
      (view) => view.hasChanged && this.#isOwnedByOther(view),
    )
    for (const view of this.selectableViews) {
      if (this.#watches.has(view) || view.hasChanged) continue
      // The coming read of other consumers' shards reads every signal, which is cheaper than a
      // watch for each.
      if (willReadOtherShards && this.#isOwnedByOther(view)) continue
      const watch = new AbortController()
      const seen = view.signal
      this.#watches.set(view, watch)
      this.#untilChanged(view, watch.signal).then(
        () => {
          this.#watches.delete(view)
          // If a read has seen a new signal since the watch began, the watch may have fired for
          // that same change. The next watch will fire if there is another.
          if (seen && view.signal ? seen.equals(view.signal) : seen === view.signal)
            this.#changed(view)
          else this.#options.wakeup.notify()
        },
        // A failed watch stays in `#watches`, so that it is not retried until after the next read.
        () => watch.abort(),
      )
    }
  }

  async #untilChanged(
    { shard, signal: seen, busyUntil }: ShardView,
    signal: AbortSignal,
  ): Promise<void> {
    const { db, topLevel, runtime } = this.#options.cluster
    // A change would not be read before `busyUntil`, so the watch starts then. That saves work on
    // the embedded store, where every commit wakes every watcher.
    const delay = Math.min(busyUntil - runtime.clock.now(), BACKLOG_READ_DELAY)
    if (delay > 0) await sleep(runtime.clock, delay, signal)
    if (!signal.aborted) await db.store.watch(topLevel.keys.signal(shard), seen, signal)
  }

  /**
   * When to read each shard. A shard outside `selectableViews` is read at most once per
   * `MAX_SHARD_LAG`, only to learn whether it has fallen behind.
   */
  #readTimes(): (view: ShardView) => number {
    const { selectableViews } = this
    const isAll = selectableViews === this.views
    return (view) =>
      isAll || selectableViews.includes(view)
        ? view.staleAt
        : Math.max(view.staleAt, view.readAt + MAX_SHARD_LAG)
  }

  #pageSize(wanted: number, shards: number): number {
    const { selectionFrac, selectionMax, peekMax } = this.#options.settings
    const page =
      selectionFrac === undefined
        ? MIN_PAGE + (OVERSAMPLING * Math.min(wanted, 2 * selectionMax)) / this.views.length
        : peekMax
    return Math.ceil(Math.min(page, peekMax / shards))
  }

  #owns({ shard }: ShardView): boolean {
    return (
      this.#options.settings.selectionFrac === undefined && this.#options.assignment.owns(shard)
    )
  }

  /** Whether the shard is assigned to another consumer. */
  #isOwnedByOther({ shard }: ShardView): boolean {
    const { settings, assignment } = this.#options
    return settings.selectionFrac === undefined && !assignment.owns(shard)
  }

  #changedLocally(tenant: string, from: number): void {
    const { cluster, isVisiting, wakeup } = this.#options
    const now = cluster.runtime.clock.now()
    const view = this.of(tenant)
    if (
      from <= now &&
      this.#owns(view) &&
      !isVisiting(tenant) &&
      view.addLocalCandidate(tenant, now)
    )
      wakeup.notify()
    else this.#changed(view)
  }

  #changed(view: ShardView): void {
    const { cluster, helpDelay, wakeup } = this.#options
    if (this.#isOwnedByOther(view)) {
      // The changed shards of other consumers are all read together, after the help delay.
      const now = cluster.runtime.clock.now()
      const next = now + helpDelay.at(now)
      if (this.#otherShardsReadAt <= now || this.#otherShardsReadAt > next)
        this.#otherShardsReadAt = next
      view.markChanged(this.#otherShardsReadAt)
    } else {
      view.markChanged(0)
    }
    wakeup.notify()
  }
}
