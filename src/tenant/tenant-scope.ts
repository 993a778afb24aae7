// A tenant's fence, settings, zones and data lie under one key prefix (tenant-keys.ts). Code works
// on them through a `TenantScope`, which ties the tenant's job zone to the top-level queue and to
// the features. transactions.ts takes a scope through these steps:
//   enter()      checks the fence, which says whether the tenant lives in this cluster
//   the body     reads and writes, and calls `wake` or `createPointer` if it adds work
//   finish()     lets the features react to the changed items, before the commit
//   committed()  tells this process's scanners and listeners, after the commit

import { least } from '../base/collections.js'
import { LOCAL, publicName } from '../namespace/local-zone.js'
import type { NamespaceKeys } from '../namespace/namespace-keys.js'
import {
  decodeTenantSettings,
  NO_SETTINGS,
  type TenantSettings,
  withDefaults,
} from '../namespace/settings.js'
import type { NamespaceSettingsReader } from '../namespace/settings-reader.js'
import type { Database } from '../store/database.js'
import { MeteredTransaction } from '../store/metered-transaction.js'
import { Prefetched } from '../store/prefetch.js'
import type { RangeReader, Transaction } from '../store/store.js'
import { remindOfTenant } from '../top-level/reminder.js'
import type { IndexEntry, TopLevelQueue } from '../top-level/top-level-queue.js'
import type { Turn } from '../top-level/turn.js'
import { readCounts, totalOf } from '../zone/counts.js'
import type { ItemChange, Zone } from '../zone/zone.js'
import type { FeatureHooks } from './feature-hooks.js'
import { decodeFence, Fenced } from './fence.js'
import type { ItemOrigin } from './item-origin.js'
import type { TenantKeys } from './tenant-keys.js'

const PREFETCH = { limit: 16, maxBytes: 8_000, snapshot: true }

/** One namespace in one store. */
export interface Cluster extends ItemOrigin {
  readonly name: string
  readonly id: string
  readonly db: Database
  readonly keys: NamespaceKeys
  readonly topLevel: TopLevelQueue
  readonly settings: NamespaceSettingsReader
  readonly features: FeatureHooks<TenantScope>
}

/** Where a tenant lives. */
export interface TenantHome {
  readonly cluster: Cluster
  readonly keys: TenantKeys
}

export type TenantBody<T> = (scope: TenantScope) => Promise<T>

/** One tenant, in one attempt of one transaction. */
export class TenantScope implements TenantHome {
  readonly cluster: Cluster
  readonly keys: TenantKeys
  readonly tx: MeteredTransaction
  readonly jobs: Zone
  /** The changes to items that `finish` has yet to pass to the features. */
  readonly changes: ItemChange[] = []
  #needsNotes = true
  /** When the work that this transaction adds is due, or zero if it wrote a wake note. */
  #newWorkAt: number | undefined
  #afterCommit: (() => void)[] | undefined
  #ownSettings: Promise<TenantSettings> | undefined

  constructor({ cluster, keys }: TenantHome, tx: Transaction) {
    this.cluster = cluster
    this.keys = keys
    this.tx = new MeteredTransaction(tx, cluster.runtime.clock)
    this.jobs = { tx: this.tx, keys: keys.jobs, changes: this.changes }
  }

  /** The tenant's name as users see it. */
  get name(): string {
    return publicName(this.cluster, this.keys.name)
  }

  get now(): number {
    return this.cluster.runtime.clock.now()
  }

  /**
   * Checks the tenant's fence, with a read conflict, and returns the tenant's own settings from the
   * same read. Every transaction that writes under the tenant's prefix does this, so that a move
   * can shut writers out. Finding the tenant's entry in the pointer index is as good, because the
   * transaction that closes a fence also deletes that entry.
   */
  enter(reader: RangeReader = this.tx): Promise<TenantSettings> {
    this.#ownSettings ??= this.#readHeader(reader)
    return this.#ownSettings
  }

  /** Like `enter`, with the namespace's defaults filled in. */
  async settings(): Promise<TenantSettings> {
    const [own, { defaults }] = await Promise.all([
      this.enter(),
      this.cluster.settings.exact(this.tx),
    ])
    return withDefaults(own, defaults)
  }

  /** Leaves a wake note, once. The tenant must be known to have a pointer. */
  wake(): void {
    if (!this.#needsNotes) return
    if (this.#newWorkAt !== 0) this.cluster.topLevel.writeNote(this.tx, this.keys.name)
    this.#newWorkAt = 0
  }

  /** The tenant must be known to have no pointer. `own` is what `enter` returned. */
  createPointer(waiting: readonly Turn[], own: TenantSettings): void {
    const { cluster, tx, keys } = this
    cluster.topLevel.writeIndexEntry(tx, keys.name, indexEntryFor(own))
    cluster.topLevel.createPointer(tx, keys.name, waiting, this.now)
    this.#newWorkAt ??= Math.max(
      1,
      least(waiting, ({ vestsAt }) => vestsAt),
    )
  }

  /** Has the zone's leases looked at, for when the reminders of their visits may be gone. */
  async remindOfLeases(): Promise<void> {
    if (totalOf(await readCounts(this.jobs)).leased > 0)
      remindOfTenant(this.tx, this.cluster.topLevel.keys, this.keys.name, this.now)
  }

  /**
   * Makes `wake` do nothing during `work`. A visit needs no wake note, because it goes on to
   * requeue the pointer from the zone as `work` leaves it.
   */
  async withoutNotes(work: () => Promise<void>): Promise<void> {
    this.#needsNotes = false
    await work()
    this.#needsNotes = true
  }

  /** Call before the commit. Lets the features react to `changes`. */
  finish(): Promise<void> | undefined {
    return this.changes.length > 0 ? this.cluster.features.react(this) : undefined
  }

  /**
   * Like `enter`, but the same read also fetches the first keys of the zone, as far as the end of
   * `section`. Of a small zone, that is all of them.
   */
  async enterAndPrefetch(section: 'order' | 'leaseStates'): Promise<Prefetched> {
    const range = { begin: this.keys.header.begin, end: this.keys.jobs.section(section).end }
    const reader = new Prefetched(this.tx, range, await this.tx.getRange(range, PREFETCH))
    await this.enter(reader)
    return reader
  }

  afterCommit(callback: () => void): void {
    this.#afterCommit ??= []
    this.#afterCommit.push(callback)
  }

  /** Call once the transaction has committed. */
  committed(): void {
    if (this.#newWorkAt !== undefined)
      this.cluster.topLevel.notifyLocally(this.keys.name, this.#newWorkAt)
    for (const callback of this.#afterCommit ?? []) callback()
  }

  async #readHeader(reader: RangeReader): Promise<TenantSettings> {
    const { tx, keys, cluster } = this
    const { rows } = await reader.getRange(keys.header, { limit: 4 })
    const valueAt = (key: Buffer): Buffer | undefined => rows.find((row) => row[0].equals(key))?.[1]
    const stored = rows.length === 0 ? undefined : valueAt(keys.fence)
    if (stored !== undefined) {
      const fence = decodeFence(stored)
      if (fence.state !== 'here') throw new Fenced(keys.name, fence, stored)
    } else if (keys.name !== LOCAL) {
      const { directory } = await cluster.settings.recent(tx)
      if (directory) throw new Fenced(keys.name, { state: 'away', peer: directory }, undefined)
    }
    return rows.length === 0 ? NO_SETTINGS : decodeTenantSettings(valueAt(keys.settings))
  }
}

export function indexEntryFor(own: TenantSettings): IndexEntry {
  return own.maxBacklog === undefined ? 'plain' : 'has-backlog-limit'
}
