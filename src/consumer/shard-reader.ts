import type { Bell } from '../base/bell.js'
import { least } from '../base/collections.js'
import type { Cluster } from '../tenant/cluster.js'
import { peekShard, readSignals } from '../top-level/peek-shard.js'
import type { ConsumerSettings } from './consumer-options.js'
import { PATIENCE, type Standing } from './selection.js'
import { ShardView } from './shard-view.js'

/** Read more pointers than are wanted, so that scanners which pick at random seldom meet. */
const OVERSAMPLING = 2
const MIN_PAGE = 16

export interface ShardReaderOptions {
  readonly cluster: Cluster
  readonly settings: ConsumerSettings
  readonly standing: Standing
  readonly bell: Bell
}

/** Keeps a view of each shard, and reads a shard only when it has changed or a turn has come due. */
export class ShardReader {
  readonly views: readonly ShardView[]
  readonly #options: ShardReaderOptions
  readonly #watches = new Map<ShardView, AbortController>()
  #polledAt: number
  #stopListening = (): void => {}

  constructor(options: ShardReaderOptions) {
    const { topLevel, runtime } = options.cluster
    this.#options = options
    this.views = Array.from({ length: topLevel.keys.shards }, (_, shard) => new ShardView(shard))
    this.#polledAt = runtime.clock.now()
  }

  open(): void {
    this.#stopListening = this.#options.cluster.topLevel.onNudge((shard) =>
      this.#changed(this.views[shard] as ShardView),
    )
  }

  close(): void {
    this.#stopListening()
    for (const watch of this.#watches.values()) watch.abort()
  }

  of(tenant: string): ShardView {
    return this.views[this.#options.cluster.topLevel.keys.shardOf(tenant)] as ShardView
  }

  get nextReadAt(): number {
    return Math.min(
      this.#polledAt + this.#options.settings.pollInterval,
      least(this.views, ({ staleAt }) => staleAt),
    )
  }

  /**
   * Reads the shards that are stale or `tempting`, and returns them. Each page has room for its
   * part of the `wanted` pointers, beyond those of tenants that are `present` here already.
   */
  async refresh(
    tempting: ReadonlySet<ShardView>,
    wanted: number,
    present: number,
  ): Promise<ReadonlySet<ShardView>> {
    const { cluster, settings } = this.#options
    const { db, topLevel, runtime } = cluster
    await this.#pollIfDue()
    const now = runtime.clock.now()
    const stale = this.views.filter(
      (view) => view.staleAt <= now || view.readAt > now || tempting.has(view),
    )
    if (stale.length === 0) return new Set()
    const page =
      settings.selectionFrac === undefined
        ? MIN_PAGE + (OVERSAMPLING * (wanted + present)) / this.views.length
        : settings.peekMax
    const query = {
      now,
      types: [...settings.handlers.keys()],
      limit: Math.ceil(Math.min(page, settings.peekMax / stale.length)),
    }
    for (const view of stale) view.beginRead()
    try {
      const peeks = await db.read(
        (tx) =>
          Promise.all(
            stale.map(({ shard, unreadNotes }) =>
              peekShard(tx, topLevel.keys, { ...query, shard, unreadNotes }),
            ),
          ),
        { staleReads: true },
      )
      for (const [index, peek] of peeks.entries()) stale[index]?.endRead(peek, now)
    } catch (error) {
      for (const view of stale) view.markStale(0)
      throw error
    }
    return new Set(stale)
  }

  /** Makes sure that a change to any shard rings the bell. */
  watch(): void {
    const { db, topLevel } = this.#options.cluster
    for (const view of this.views) {
      if (this.#watches.has(view) || view.hasChanged) continue
      const watch = new AbortController()
      this.#watches.set(view, watch)
      db.store.watch(topLevel.keys.signal(view.shard), view.signal, watch.signal).then(
        () => {
          this.#watches.delete(view)
          this.#changed(view)
        },
        // A failed watch stays on the books, so that only the next poll tries it again.
        () => watch.abort(),
      )
    }
  }

  /** One read finds any change that a watch has missed. */
  async #pollIfDue(): Promise<void> {
    const { cluster, settings } = this.#options
    const now = cluster.runtime.clock.now()
    if (Math.abs(now - this.#polledAt) < settings.pollInterval) return
    const signals = await cluster.db.read((tx) => readSignals(tx, cluster.topLevel.keys), {
      staleReads: true,
    })
    this.#polledAt = now
    for (const view of this.views) {
      const signal = signals[view.shard]
      if (signal && !view.signal?.equals(signal)) this.#changed(view)
      if (this.#watches.get(view)?.signal.aborted) this.#watches.delete(view)
    }
  }

  #changed(view: ShardView): void {
    const { standing, settings, bell } = this.#options
    const isUrgent = standing.owns(view.shard) || settings.selectionFrac !== undefined
    view.hasChanged = true
    view.markStale(isUrgent ? 0 : view.readAt + PATIENCE)
    bell.ring()
  }
}
