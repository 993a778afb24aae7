import { setMaxListeners } from 'node:events'
import { sum, Totals } from '../../base/collections.js'
import type { QuickError } from '../../base/errors.js'
import type { Runtime } from '../../base/runtime.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { BatchLease } from '../../zone/batch-lease.js'
import { itemBytes, type StoredItem } from '../../zone/item.js'
import type { Activity } from '../shared/activity.js'
import type { Source } from '../shared/source.js'
import type { Task } from '../shared/task.js'
import { HeldLease, type LeaseHost } from './held-lease.js'

/** The objects around an item, roughly. */
const TASK_OVERHEAD = 600

export interface LeaseKeeperOptions {
  readonly runtime: Runtime
  readonly leaseDuration: number
  readonly activity: Activity
  /** Called when held bytes have been given back. */
  onRoom(): void
}

/** Holds a consumer's leases, from every source. */
export class LeaseKeeper {
  /** By tenant. */
  readonly heldBytes = new Totals<string>()
  readonly #onRoom: () => void
  readonly #host: LeaseHost
  readonly #leases = new Set<HeldLease>()
  readonly #abandon = new AbortController()
  #onEmpty: (() => void) | undefined

  constructor({ onRoom, ...host }: LeaseKeeperOptions) {
    setMaxListeners(0, this.#abandon.signal)
    this.#onRoom = onRoom
    this.#host = {
      ...host,
      abandoned: this.#abandon.signal,
      cutOff: new Set(),
      onDone: (lease, task) => this.#done(lease, task),
    }
  }

  /** Whether an update of one of the source's leases has failed because it was out of reach. */
  isCutOff(source: Source): boolean {
    for (const lease of this.#host.cutOff) if (lease.source === source) return true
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

  /** Stores nothing more. Whatever is still held comes back when its lease runs out. */
  abandon(reason: QuickError): void {
    this.#abandon.abort()
    for (const lease of this.#leases) lease.lapse(reason)
  }

  #done(lease: HeldLease, { item }: Task): void {
    this.heldBytes.add(lease.keys.name, -footprint(item))
    if (lease.tasks.size === 0) {
      this.#leases.delete(lease)
      this.#host.cutOff.delete(lease)
    }
    if (this.#leases.size === 0) this.#onEmpty?.()
    this.#onRoom()
  }
}

function footprint(item: StoredItem): number {
  return itemBytes(item) + TASK_OVERHEAD
}
