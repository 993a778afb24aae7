import { decode, encode, records } from '../base/records.js'
import { SECTION } from '../namespace/namespace-keys.js'
import type { Subspace } from '../store/keys.js'
import { readAll } from '../store/paging.js'
import type { Transaction } from '../store/store.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import type { Blame } from '../zone/outcome.js'

const BATCHES = 0
const ENDED = 1

/** The `HeldBatch` message of `proto/external.proto`, and the id in its key. */
export interface HeldBatch extends Blame {
  readonly id: string
  readonly holder: string
  readonly type: string
  readonly expiresAt: number
  readonly entries: { readonly id: string; readonly version: string }[]
}

export interface EndedBatch {
  readonly type: string
  readonly givesWayUntil: number
}

/**
 * The keys of the lease on one tenant's pointer. Each batch has its own key, so batches never
 * conflict.
 */
export class PointerLease {
  readonly #tx: Transaction
  readonly #space: Subspace

  constructor({ tx, cluster, name }: TenantScope) {
    this.#tx = tx
    this.#space = cluster.keys.space.at(SECTION.external, name)
  }

  /** A snapshot read: only visits add batches, and they conflict on the pointer. */
  async batches(): Promise<HeldBatch[]> {
    const rows = await readAll(this.#tx, this.#space.range(BATCHES), { snapshot: true })
    return rows.map(([key, value]) => toBatch(String(this.#space.parts(key)[1]), value))
  }

  async batch(id: string): Promise<HeldBatch | undefined> {
    const value = await this.#tx.get(this.#space.key(BATCHES, id))
    return value && toBatch(id, value)
  }

  /** A batch with no entries is removed. */
  write(batch: HeldBatch): void {
    const key = this.#space.key(BATCHES, batch.id)
    if (batch.entries.length === 0) this.#tx.clear(key)
    else this.#tx.set(key, encode(records.HeldBatch, batch))
  }

  async lastEnded(): Promise<EndedBatch | undefined> {
    return decode(
      records.EndedBatch,
      await this.#tx.get(this.#space.key(ENDED), { snapshot: true }),
    )
  }

  setLastEnded(ended: EndedBatch | undefined): void {
    if (ended) this.#tx.set(this.#space.key(ENDED), encode(records.EndedBatch, ended))
    else this.#tx.clear(this.#space.key(ENDED))
  }
}

/** A batch that cannot be decoded counts as expired. */
function toBatch(id: string, value: Buffer): HeldBatch {
  const { holder, type, expiresAt, unstarted, crowded, entries } =
    decode(records.HeldBatch, value) ?? new records.HeldBatch()
  return {
    id,
    holder,
    type,
    expiresAt,
    unstarted,
    crowded,
    entries: entries as HeldBatch['entries'],
  }
}
