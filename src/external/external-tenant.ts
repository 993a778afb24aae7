import type { Draft } from '../api/job-enqueuer.js'
import { integer, oneOf, options } from '../base/checks.js'
import { LIMITS } from '../base/limits.js'
import { randomToken } from '../base/random.js'
import { type JobType, nameOfType } from '../job/job-type.js'
import type { Stats } from '../operate/inspect/item-counts.js'
import type { ItemInfo } from '../operate/inspect/item-info.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import {
  configureTenant,
  type TenantChange,
  type TenantPatch,
  tenantChange,
} from '../tenant/limits/configure.js'
import { withFreshAttempts } from '../zone/dead.js'
import type { Item } from '../zone/item.js'
import { itemId } from '../zone/item-id.js'
import { enqueueInStore } from './enqueue.js'
import { OutboxEnqueuer, StoreEnqueuer } from './enqueuer.js'
import { EXTERNAL_STATES, peekInStore, statsOf, toItemInfo } from './inspect.js'
import { fromExternal, waiting } from './item-record.js'
import type { ExternalParts } from './leasing.js'
import type { ExternalEnqueuer, ExternalPeekOptions, ExternalTenant } from './queue.js'
import type { ExternalItem } from './store.js'

const peekOptions = options({
  limit: integer(1, LIMITS.peekItems),
  state: oneOf(...EXTERNAL_STATES),
  type: nameOfType,
})

/** The methods are documented on `ExternalTenant`. */
export class StoreTenant<Client> extends StoreEnqueuer implements ExternalTenant<Client> {
  readonly name: string
  readonly #parts: ExternalParts<Client>

  constructor(parts: ExternalParts<Client>, name: string) {
    super(parts.pointers, name)
    this.name = name
    this.#parts = parts
  }

  within(client: Client): ExternalEnqueuer {
    return new OutboxEnqueuer(this.#parts, this.name, client)
  }

  stats(): Promise<Stats> {
    return statsOf(this.#parts.store, this.name)
  }

  async peek(given?: ExternalPeekOptions): Promise<ItemInfo[]> {
    const query = { limit: 100, ...peekOptions(given, 'options'), now: this.#now }
    return this.#parts.store.call((store) => peekInStore(store, this.name, query))
  }

  async item(id: string): Promise<ItemInfo | undefined> {
    const stored = await this.#get(id)
    return stored && toItemInfo(stored, this.#now)
  }

  cancel(id: string): Promise<boolean> {
    return this.#track(this.#cancel(id))
  }

  retry(id: string): Promise<boolean> {
    return this.#track(this.#retry(id))
  }

  pause(type?: JobType): Promise<void> {
    return this.#setPaused(type, true)
  }

  resume(type?: JobType): Promise<void> {
    return this.#setPaused(type, null)
  }

  async configure(change: TenantChange): Promise<void> {
    await this.#configure(tenantChange(change, 'settings'))
  }

  protected override store(draft: Draft): Promise<Enqueued[]> {
    return this.#track(super.store(draft))
  }

  protected insert(items: readonly Item[]): Promise<string[]> {
    return enqueueInStore(this.#parts, this.name, items)
  }

  get #now(): number {
    return this.#parts.pointers.runtime.clock.now()
  }

  #get(id: string): Promise<ExternalItem | undefined> {
    itemId(id, 'id')
    return this.#parts.store.call((store) => store.get(this.name, id))
  }

  async #cancel(id: string): Promise<boolean> {
    const { store, pointers, leasing } = this.#parts
    // If the item's version changes between the read and the removal, read it again.
    for (let item = await this.#get(id); item; item = await this.#get(id)) {
      const removed = await store.update(this.name, [
        { id, version: item.version, next: undefined },
      ])
      if (removed.size === 0) continue
      if (item.state === 'dead') return true
      // The pointer may sleep until this item vests, and so would outlive the grace period.
      pointers.inBackground(
        this.name,
        leasing.forget(this.name, id).then(() => pointers.wake(this.name)),
      )
      return true
    }
    return false
  }

  async #retry(id: string): Promise<boolean> {
    const { store, pointers } = this.#parts
    const stored = await this.#get(id)
    if (stored === undefined) return false
    const now = this.#now
    const isDead = stored.state === 'dead'
    const isDelayed = stored.state === 'waiting' && stored.vestsAt > now
    const found = fromExternal(stored)
    const item = isDead
      ? withFreshAttempts({ ...found, diedAt: stored.vestsAt }, now)
      : { ...found, vestsAt: now }
    const next = waiting(item, randomToken(pointers.runtime.random))
    const changes = isDead || isDelayed ? [{ id, version: stored.version, next }] : []
    const retried = await store.update(this.name, changes).catch(async (error: unknown) => {
      await pointers.tryAnnounce(this.name, [item])
      throw error
    })
    // Announce even an item that needed no change, so that a call which failed here can be
    // repeated.
    await pointers.announce(this.name, [item])
    return retried.size > 0
  }

  async #setPaused(type: JobType | undefined, paused: true | null): Promise<void> {
    await this.#configure(
      type === undefined ? { paused } : { types: new Map([[nameOfType(type), { paused }]]) },
    )
  }

  #configure(patch: TenantPatch): Promise<void> {
    return this.#track(
      this.#parts.pointers.write(this.name, (scope) => configureTenant(scope, patch)),
    )
  }

  #track<T>(write: Promise<T>): Promise<T> {
    return this.#parts.pointers.writes.track(write)
  }
}
