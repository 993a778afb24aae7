import { setMaxListeners } from 'node:events'
import { sum, Totals } from '../base/collections.js'
import type { QuickError } from '../base/errors.js'
import { Batcher } from '../store/batcher.js'
import type { Cluster } from '../tenant/cluster.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import { type TenantScope, writeTenants } from '../tenant/tenant-scope.js'
import { type BatchLease, updateLease } from '../zone/batch-lease.js'
import { itemBytes, type StoredItem } from '../zone/item.js'
import { type Flushed, HeldLease, type LeaseHost } from './held-lease.js'
import type { Task } from './task.js'

const BATCH_LEASES = 128
const BATCH_ITEMS = 4_000
/** The objects around an item, roughly. */
const TASK_OVERHEAD = 600

export interface LeaseKeeperOptions {
  readonly cluster: Cluster
  readonly leaseDuration: number
  /** Called when held bytes have been given back. */
  onRoom(): void
}

/** Holds a consumer's leases. Their renewals and outcomes share transactions, across tenants. */
export class LeaseKeeper {
  /** By tenant. */
  readonly heldBytes = new Totals<string>()
  readonly #options: LeaseKeeperOptions
  readonly #host: LeaseHost
  readonly #leases = new Set<HeldLease>()
  readonly #abandon = new AbortController()

  #onEmpty: (() => void) | undefined

  constructor(options: LeaseKeeperOptions) {
    const { runtime } = options.cluster
    const batcher = new Batcher<HeldLease, Flushed>({
      clock: runtime.clock,
      concurrency: 4,
      share: ({ tasks }) => Math.max(1 / BATCH_LEASES, tasks.size / BATCH_ITEMS),
      run: (leases) => writeTenants(options.cluster, leases, updateLeases),
    })
    setMaxListeners(0, this.#abandon.signal)
    this.#options = options
    this.#host = {
      runtime,
      leaseDuration: options.leaseDuration,
      abandoned: this.#abandon.signal,
      flush: (lease) => batcher.submit(lease),
      onDone: (task) => this.#done(task),
    }
  }

  get isCutOff(): boolean {
    for (const lease of this.#leases) if (lease.isCutOff) return true
    return false
  }

  hold(keys: TenantKeys, stored: BatchLease): Task[] {
    const lease = new HeldLease(keys, stored, this.#host)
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

  /** Stores nothing more. Whatever is still held comes back when its lease runs out. */
  abandon(reason: QuickError): void {
    this.#abandon.abort()
    for (const lease of this.#leases) lease.lapse(reason)
  }

  #done({ item, lease }: Task): void {
    this.heldBytes.add(lease.keys.name, -footprint(item))
    if (lease.tasks.size === 0) this.#leases.delete(lease)
    if (this.#leases.size === 0) this.#onEmpty?.()
    this.#options.onRoom()
  }
}

function footprint(item: StoredItem): number {
  return itemBytes(item) + TASK_OVERHEAD
}

async function updateLeases(scope: TenantScope, leases: readonly HeldLease[]): Promise<Flushed[]> {
  const now = scope.cluster.runtime.clock.now()
  const [, ...flushed] = await Promise.all([
    scope.settings(),
    ...leases.map(async (lease) => {
      const update = lease.pendingUpdate(now)
      return { update, held: await updateLease(scope.jobs, lease.stored, update, now) }
    }),
  ])
  const stored = flushed.flatMap(({ update, held }) =>
    [...update.outcomes].filter(([position]) => held.has(position)),
  )
  if (stored.some(([, { kind }]) => kind === 'requeue')) scope.wake()
  else if (stored.length > 0) await scope.wakeIfCapped()
  return flushed
}
