import { sleep } from '../base/clock.js'
import { QuickError } from '../base/errors.js'
import { Sequence } from '../base/sequence.js'
import { show } from '../base/show.js'
import { readFence } from '../placement/directory.js'
import type { Page, Transaction } from '../store/store.js'
import { encodeFence, type Fence, type Transfer } from '../tenant/fence.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster, TenantHome } from '../tenant/tenant-scope.js'
import { clearPage, cursorAfter, sizeOf } from './contents.js'
import { NOTHING, plus, type Transferred } from './progress.js'

const HEARTBEAT = 1_000

export interface HeldFence extends Fence {
  readonly generation: number
  readonly transfer: Transfer
}

/** Where a tenant has been open, and in which generation. */
export interface Sighting extends TenantHome {
  readonly generation: number
}

/** Another process has taken the transfer over, or aborted it. */
export class Superseded extends QuickError {
  constructor(tenant: string) {
    super(
      'TENANT_MOVING',
      `This transfer of tenant ${show(tenant)} was aborted, or taken over, by another process. Check the tenant's stats`,
    )
  }
}

/**
 * A mover's right to a tenant's keys in one cluster. Each of its transactions first checks that the
 * fence is still its own, so a mover that has been superseded can change nothing.
 */
export class Hold implements TenantHome {
  readonly cluster: Cluster
  readonly keys: TenantKeys
  /** As it was when the hold was taken. */
  readonly fence: HeldFence
  /** Stored with each write. */
  progress: Transferred
  /** Heartbeats and steps write the same key, and would conflict. */
  readonly #writes = new Sequence()
  readonly #released = new AbortController()

  constructor({ cluster, keys }: TenantHome, fence: HeldFence) {
    this.cluster = cluster
    this.keys = keys
    this.fence = fence
    this.progress = { keys: fence.transfer.keys, bytes: fence.transfer.bytes }
  }

  /** For once the tenant has been opened here. */
  get sighting(): Sighting {
    return { cluster: this.cluster, keys: this.keys, generation: this.fence.generation }
  }

  read<T>(body: (tx: Transaction) => Promise<T>): Promise<T> {
    return this.cluster.db.read(async (tx) => (await Promise.all([body(tx), this.#check(tx)]))[0])
  }

  /** One step, and a sign of life. `change` is stored with it. */
  step<T>(body: (tx: Transaction) => T | Promise<T>, change?: Partial<Transfer>): Promise<T> {
    return this.#write(async (tx, stored) => {
      const aliveAt = this.cluster.runtime.clock.now()
      const transfer = { ...stored.transfer, ...this.progress, ...change, aliveAt }
      tx.set(this.keys.fence, encodeFence({ ...stored, transfer }))
      return body(tx)
    })
  }

  /** The last step, which must write the fence that comes next. */
  end(body: (tx: Transaction) => unknown): Promise<unknown> {
    return this.#write(async (tx) => body(tx)).finally(() => this.release())
  }

  /** Removes all that the tenant has in this cluster. */
  async clear(onPage?: (cleared: Transferred) => void): Promise<Transferred> {
    let cleared = NOTHING
    let page: Page | undefined
    do {
      const cursor = page && cursorAfter(page)
      page = await this.step((tx) => clearPage(tx, this.keys, cursor))
      cleared = plus(cleared, sizeOf(page.rows))
      onPage?.(cleared)
    } while (page.more)
    return cleared
  }

  /** Keeps callers waiting at the fence, and other movers off it, until `release` or `closed`. */
  async keepAlive(closed: AbortSignal): Promise<void> {
    const { signal } = this.#released
    const release = (): void => this.release()
    closed.addEventListener('abort', release)
    while (!closed.aborted) {
      await sleep(this.cluster.runtime.clock, HEARTBEAT, signal)
      if (signal.aborted) break
      // The mover's own next step meets any other fault, and reports it.
      await this.step(() => {}).catch((error) => error instanceof Superseded && release())
    }
    closed.removeEventListener('abort', release)
  }

  release(): void {
    this.#released.abort()
  }

  #write<T>(body: (tx: Transaction, stored: HeldFence) => Promise<T>): Promise<T> {
    return this.#writes.run(() =>
      this.cluster.db.write(async (tx) => body(tx, await this.#check(tx))),
    )
  }

  async #check(tx: Transaction): Promise<HeldFence> {
    const stored = await readFence(tx, this.keys)
    const { state, generation, transfer } = this.fence
    const isOwn =
      stored?.generation === generation &&
      stored.state === state &&
      stored.transfer?.isArriving === transfer.isArriving
    if (!isOwn) throw new Superseded(this.keys.name)
    return stored as HeldFence
  }
}

/** For work that may as well be left to whoever has taken it over. */
export function unlessSuperseded(error: unknown): void {
  if (!(error instanceof Superseded)) throw error
}
