// The lease keeper holds each lease from the visit that made it until all its items' outcomes are
// stored. A `HeldLease` renews itself on a timer, and collects outcomes and progress from the
// workers. It stores them through `Source.flush`, which for a cluster runs `update-leases.ts` for
// many leases in one transaction. If a lease cannot be renewed in time, its tasks are interrupted.
// A tenant's large outcomes, such as fan-outs, are stored one at a time.

import { setMaxListeners } from 'node:events'
import { sum, Totals } from '../../base/collections.js'
import type { QuickError } from '../../base/errors.js'
import type { Runtime } from '../../base/runtime.js'
import { Sequences } from '../../base/sequence.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { BatchLease } from '../../zone/batch-lease.js'
import { itemBytes, type StoredItem } from '../../zone/item.js'
import type { Activity } from '../shared/activity.js'
import type { Source } from '../shared/source.js'
import type { Task } from '../shared/task.js'
import { HeldLease, type LeaseHost } from './held-lease.js'

/** Roughly the bytes of memory that a task takes beyond its item. */
const TASK_OVERHEAD = 600

export interface LeaseKeeperOptions {
  readonly runtime: Runtime
  readonly leaseDuration: number
  readonly activity: Activity
  /** Called when `heldBytes` has gone down. */
  onBytesFreed(): void
}

/** Holds a consumer's leases, from every source. */
export class LeaseKeeper {
  /** By tenant, the memory that leased items and their large outcomes take. */
  readonly heldBytes = new Totals<string>()
  readonly #onBytesFreed: () => void
  readonly #host: LeaseHost
  readonly #leases = new Set<HeldLease>()
  readonly #largeOutcomes = new Sequences<string>()
  readonly #abandon = new AbortController()
  #onEmpty: (() => void) | undefined

  constructor({ onBytesFreed, ...host }: LeaseKeeperOptions) {
    setMaxListeners(0, this.#abandon.signal)
    this.#onBytesFreed = onBytesFreed
    this.#host = {
      ...host,
      abandoned: this.#abandon.signal,
      unreachable: new Set(),
      queueLarge: (lease, bytes, store) => void this.#queueLarge(lease, bytes, store),
      onDone: (lease, task) => this.#done(lease, task),
    }
  }

  /**
   * Whether the last update of any of the source's leases failed because the store was unreachable.
   */
  isUnreachable(source: Source): boolean {
    for (const lease of this.#host.unreachable) if (lease.source === source) return true
    return false
  }

  hold(source: Source, keys: TenantKeys, stored: BatchLease): Task[] {
    const lease = new HeldLease(source, keys, stored, this.#host)
    this.#leases.add(lease)
    this.heldBytes.add(keys.name, sum(stored.items, footprint))
    return [...lease.tasks.values()]
  }

  /** Resolves once every item's outcome is stored. */
  emptied(): Promise<void> {
    return new Promise((resolve) => {
      this.#onEmpty = resolve
      if (this.#leases.size === 0) resolve()
    })
  }

  interruptAll(reason: QuickError): void {
    for (const { tasks } of this.#leases) for (const task of tasks.values()) task.interrupt(reason)
  }

  /** Stops storing updates. Items that are still held vest again when their leases expire. */
  abandon(reason: QuickError): void {
    this.#abandon.abort()
    for (const lease of this.#leases) lease.lapse(reason)
  }

  /** Counting the bytes keeps a tenant from making outcomes faster than they can be stored. */
  async #queueLarge(
    { source, keys }: HeldLease,
    bytes: number,
    store: () => Promise<void>,
  ): Promise<void> {
    this.heldBytes.add(keys.name, bytes)
    await this.#largeOutcomes.run(`${source.cluster.id} ${keys.name}`, store)
    this.heldBytes.add(keys.name, -bytes)
    this.#onBytesFreed()
  }

  #done(lease: HeldLease, { item }: Task): void {
    this.heldBytes.add(lease.keys.name, -footprint(item))
    if (lease.tasks.size === 0) {
      this.#leases.delete(lease)
      this.#host.unreachable.delete(lease)
    }
    if (this.#leases.size === 0) this.#onEmpty?.()
    this.#onBytesFreed()
  }
}

function footprint(item: StoredItem): number {
  return itemBytes(item) + TASK_OVERHEAD
}
