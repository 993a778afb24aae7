// A pull queue is a zone that the app dequeues from itself, with the operations of section 5 of the
// paper. It has no pointer and no job types, and leases each item on its own (zone/item-lease.ts).
// `QueueZone` has the operations, and is what `tx.queue()` returns. `Queue` (queue.ts), which
// `tenant.queue()` returns, runs each in its own transaction.

import { boolean, callable, integer, options, text } from '../base/checks.js'
import { type Duration, duration } from '../base/duration.js'
import { QuickError } from '../base/errors.js'
import { encodeJson } from '../base/json.js'
import { LIMITS } from '../base/limits.js'
import { randomToken } from '../base/random.js'
import { records } from '../base/records.js'
import { show } from '../base/show.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import { ITEM_OPTIONS, type ItemOptions, newItem } from '../tenant/enqueue/new-item.js'
import type { ItemOrigin } from '../tenant/item-origin.js'
import { freeDanglingId, removeItem } from '../zone/cancel.js'
import { readCounts, totalOf } from '../zone/counts.js'
import { insertItems, withFreeIds } from '../zone/enqueue.js'
import type { StoredItem } from '../zone/item.js'
import { itemId } from '../zone/item-id.js'
import { isLeased, setItemLease } from '../zone/item-lease.js'
import { locate } from '../zone/locate.js'
import type { Zone } from '../zone/zone.js'
import { type QueueItem, UNTYPED, vestedIds, vestedItems } from './queue-head.js'

export interface Lease {
  readonly leaseId: string
  readonly expiresAt: Date
}

export interface LeasedQueueItem<T> extends QueueItem<T> {
  readonly leaseId: string
}

export interface QueuePeekOptions<T> {
  /** The default is 100. */
  readonly limit?: number
  readonly predicate?: (item: QueueItem<T>) => boolean
}

export interface DequeueOptions {
  /** The default is 1. */
  readonly limit?: number
  /** The default is 30 seconds. */
  readonly leaseDuration?: Duration
}

export interface RequeueOptions {
  readonly delay?: Duration
  /** Adds one to the item's error count. */
  readonly failed?: boolean
}

export interface QueueCounts {
  /** Waiting and leased items. */
  readonly total: number
  /** Items that carry a lease, even one that has expired. */
  readonly leased: number
  /** Items that were set aside because they could not be decoded. */
  readonly dead: number
}

/** Runs an operation on the zone: in a transaction of its own, or in the one under way. */
export type ZoneAccess = <T>(operation: (zone: Zone) => Promise<T>) => Promise<T>

const limit = integer(1, LIMITS.peekItems)
const leaseDuration = duration(1)
const leaseToken = text(LIMITS.idBytes)
export const DEQUEUE_OPTIONS = { limit, leaseDuration }
const enqueueOptions = options(ITEM_OPTIONS)
const peekOptions = options({
  limit,
  predicate: callable<(item: QueueItem<never>) => boolean>(),
  idsOnly: boolean,
})
const dequeueOptions = options(DEQUEUE_OPTIONS)
const requeueOptions = options({ delay: duration(), failed: boolean })

/** A queue zone used on its own, as in section 5 of the paper. No consumer visits it. */
export class QueueZone<T = unknown> {
  readonly #origin: ItemOrigin
  readonly #access: ZoneAccess

  /** @internal */
  constructor(origin: ItemOrigin, access: ZoneAccess) {
    this.#origin = origin
    this.#access = access
  }

  async enqueue(payload: T, given?: ItemOptions): Promise<Enqueued> {
    const encoded = {
      encoding: records.Encoding.JSON,
      payload: encodeJson(payload, 'payload', LIMITS.payloadBytes),
    }
    const item = newItem(this.#origin, UNTYPED, encoded, enqueueOptions(given, 'options'))
    return this.#access(async (zone) => {
      const fresh = await withFreeIds(zone, [item])
      insertItems(zone, fresh)
      return { id: item.id, created: fresh.length > 0 }
    })
  }

  /** The first vested items, in (priority, vesting time) order, without leasing them. */
  peek(options: QueuePeekOptions<T> & { readonly idsOnly: true }): Promise<string[]>
  peek(options?: QueuePeekOptions<T> & { readonly idsOnly?: false }): Promise<QueueItem<T>[]>
  async peek(given?: QueuePeekOptions<T>): Promise<QueueItem<T>[] | string[]> {
    const { limit = 100, idsOnly } = peekOptions(given, 'options')
    const predicate = given?.predicate
    return this.#access<QueueItem<T>[] | string[]>(async (zone) => {
      if (idsOnly && !predicate) return vestedIds(zone, limit, this.#now())
      const found = await vestedItems(zone, { limit, predicate, now: this.#now() })
      return idsOnly ? found.map(({ item }) => item.id) : found.map(({ item }) => item)
    })
  }

  /** Peeks and leases, in one step. */
  async dequeue(given?: DequeueOptions): Promise<LeasedQueueItem<T>[]> {
    const { limit = 1, leaseDuration = 30_000 } = dequeueOptions(given, 'options')
    return this.#access(async (zone) => {
      const found = await vestedItems<T>(zone, { limit, now: this.#now() })
      return found.map(({ stored, item }) => {
        const { leaseId, expiresAt } = this.#lease(zone, stored, leaseDuration)
        return { ...item, vestsAt: expiresAt, leaseId }
      })
    })
  }

  /** Hides an item, vested or not, for a time. Fails with `ITEM_LEASED` while another lease stands. */
  async obtainLease(id: string, lasting: Duration): Promise<Lease> {
    const length = leaseDuration(lasting, 'duration')
    return this.#withItem(id, (zone, item) => {
      if (!isLeased(item, this.#now())) return this.#lease(zone, item, length)
      const until = new Date(item.vestsAt).toISOString()
      throw new QuickError(
        'ITEM_LEASED',
        `Item ${show(id)} is leased until ${until}. Take another, or wait`,
      )
    })
  }

  /**
   * Makes the lease last this long from now. Works on an expired lease too, if nobody else has
   * taken the item.
   */
  async extendLease(id: string, leaseId: string, lasting: Duration): Promise<Lease> {
    const length = leaseDuration(lasting, 'duration')
    return this.#withLease(id, leaseId, (zone, item) => this.#lease(zone, item, length, leaseId))
  }

  /** Ends the lease and puts the item back. */
  async requeue(id: string, leaseId: string, given?: RequeueOptions): Promise<void> {
    const { delay = 0, failed } = requeueOptions(given, 'options')
    await this.#withLease(id, leaseId, (zone, item) =>
      setItemLease(zone, item, { vestsAt: this.#now() + delay, leaseId: '', failed }),
    )
  }

  /** Removes the item, if `leaseId` is its current lease. */
  async complete(id: string, leaseId: string): Promise<void> {
    await this.#withLease(id, leaseId, (zone, item) => removeItem(zone, { where: 'order', item }))
  }

  /** Removes the item, leased or not. Says whether there was one. */
  async cancel(id: string): Promise<boolean> {
    itemId(id, 'id')
    return this.#access(async (zone) => {
      const found = await locate(zone, id, UNTYPED)
      if (found === undefined) return freeDanglingId(zone, id)
      removeItem(zone, found)
      return true
    })
  }

  async counts(): Promise<QueueCounts> {
    const { waiting, leased, dead } = totalOf(await this.#access(readCounts))
    return { total: waiting + leased, leased, dead }
  }

  #lease(
    zone: Zone,
    item: StoredItem,
    length: number,
    leaseId = randomToken(this.#origin.runtime.random),
  ): Lease {
    const vestsAt = this.#now() + length
    setItemLease(zone, item, { vestsAt, leaseId })
    return { leaseId, expiresAt: new Date(vestsAt) }
  }

  #withItem<R>(id: string, operation: (zone: Zone, item: StoredItem) => R): Promise<R> {
    itemId(id, 'id')
    return this.#access(async (zone) => {
      const found = await locate(zone, id, UNTYPED)
      if (found?.where === 'order' && !found.item.damage) return operation(zone, found.item)
      if (found)
        throw new QuickError('CORRUPT_RECORD', `Item ${show(id)} cannot be decoded. Cancel it`)
      throw new QuickError(
        'ITEM_NOT_FOUND',
        `There is no item ${show(id)}. It may have been completed or cancelled`,
      )
    })
  }

  #withLease<R>(
    id: string,
    leaseId: string,
    operation: (zone: Zone, item: StoredItem) => R,
  ): Promise<R> {
    leaseToken(leaseId, 'leaseId')
    return this.#withItem(id, (zone, item) => {
      if (item.record.leaseId === leaseId) return operation(zone, item)
      throw new QuickError(
        'LEASE_LOST',
        `${show(leaseId)} is not the current lease on item ${show(id)}. Leave the item to its holder`,
      )
    })
  }

  #now(): number {
    return this.#origin.runtime.clock.now()
  }
}
