import { decodeJson } from '../base/json.js'
import { records } from '../base/records.js'
import { publicName } from '../namespace/local-zone.js'
import type { NamespaceKeys } from '../namespace/namespace-keys.js'
import type { Subspace } from '../store/keys.js'
import type { Attempt, KeyRange, Row, Store } from '../store/store.js'
import type { EncodedPayload, JobInfo } from '../tenant/item-origin.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import { BLOCKED, type Item, readItem } from '../zone/item.js'
import type { ZoneKeys } from '../zone/zone-keys.js'

/** An item as it was when its enqueue committed. */
export interface EnqueuedItem<Payload = unknown> {
  readonly tenant: string
  readonly type: string
  readonly id: string
  readonly payload: Payload
  readonly priority: number
  readonly enqueuedAt: Date
  /** Undefined if it was blocked, behind its parents or a key. */
  readonly vestsAt: Date | undefined
}

interface Entry {
  readonly tenant: string
  readonly item: Item
}

/** Finds new items by watching the store's commits, so that every way of enqueueing is covered. */
export class EnqueueLog {
  readonly #cluster: { readonly name: string }
  readonly #tenants: Subspace
  readonly #seen = new Set<string>()
  #entries: Entry[] = []

  constructor(cluster: string, { tenants }: NamespaceKeys) {
    this.#cluster = { name: cluster }
    this.#tenants = tenants
  }

  /** The same store, with this log reading its commits. */
  observe(store: Store): Store {
    return {
      clock: store.clock,
      losesCommitResults: store.losesCommitResults,
      begin: (options) => this.#observeAttempt(store.begin(options)),
      recognise: (error) => store.recognise(error),
      watch: (key, seen, signal) => store.watch(key, seen, signal),
      close: () => store.close(),
    }
  }

  /** Decodes the payloads on every call, so that changing a result does not affect later calls. */
  list(job: JobInfo | undefined): EnqueuedItem[] {
    return this.#entries
      .filter(({ item }) => job === undefined || item.type === job.name)
      .map(({ tenant, item: { type, id, priority, vestsAt, record } }) => ({
        tenant,
        type,
        id,
        payload: job ? job.parse(record) : untypedPayload(record),
        priority,
        enqueuedAt: new Date(record.enqueuedAt),
        vestsAt: vestsAt === BLOCKED ? undefined : new Date(vestsAt),
      }))
  }

  clear(): void {
    this.#entries = []
  }

  #observeAttempt(attempt: Attempt): Attempt {
    const written: Row[] = []
    const set = attempt.set.bind(attempt)
    const commit = attempt.commit.bind(attempt)
    attempt.set = (key, value) => {
      set(key, value)
      written.push([key, value])
    }
    attempt.commit = async () => {
      await commit()
      for (const row of written) this.#recordIfNewItem(row, written)
    }
    return attempt
  }

  #recordIfNewItem(row: Row, written: readonly Row[]): void {
    const name = contains(this.#tenants.range(), row) ? this.#tenants.firstName(row[0]) : undefined
    if (name === undefined) return
    const { jobs } = new TenantKeys(this.#tenants, name)
    if (!contains(jobs.section('order'), row)) return
    const item = readItem(jobs, row)
    // An item is written again whenever it moves in the order.
    const identity = `${item.uid} ${name}`
    if (this.#seen.has(identity)) return
    this.#seen.add(identity)
    const payload = wholePayload(item, jobs, written)
    this.#entries.push({
      tenant: publicName(this.#cluster, name),
      item: { ...item, record: { ...item.record, payload } },
    })
  }
}

function contains({ begin, end }: KeyRange, [key]: Row): boolean {
  return key.compare(begin) >= 0 && key.compare(end) < 0
}

function wholePayload({ uid, record }: Item, keys: ZoneKeys, written: readonly Row[]): Buffer {
  if (record.chunkedBytes === 0) return record.payload
  const rows = written.filter((row) => contains(keys.payload(uid), row))
  // The length cuts off any further chunks that a merge wrote later in the same transaction.
  return Buffer.concat(
    rows.slice(1).map(([, chunk]) => chunk),
    record.chunkedBytes,
  )
}

function untypedPayload({ encoding, payload }: EncodedPayload): unknown {
  return encoding === records.Encoding.JSON ? decodeJson(payload) : Buffer.from(payload)
}
