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

/** The cluster in which a tenant was seen open, and its fence's generation at that time. */
export interface TenantLocation extends TenantHome {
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
 * A mover's exclusive right to a tenant's keys in one cluster. Each transaction first checks that
 * the stored fence is still the lock's own, so a mover that has been superseded can change nothing.
 */
export class TransferLock implements TenantHome {
  readonly cluster: Cluster
  readonly keys: TenantKeys
  /** The fence as it was when the lock was taken. */
  readonly fence: HeldFence
  /** Each `step` stores this in the fence. */
  progress: Transferred
  /** Runs writes one at a time: heartbeats and steps both write the fence, and would conflict. */
  readonly #writes = new Sequence()
  readonly #released = new AbortController()

  constructor({ cluster, keys }: TenantHome, fence: HeldFence) {
    this.cluster = cluster
    this.keys = keys
    this.fence = fence
    this.progress = { keys: fence.transfer.keys, bytes: fence.transfer.bytes }
  }

  /** Valid once the tenant has been opened in this cluster. */
  get location(): TenantLocation {
    return { cluster: this.cluster, keys: this.keys, generation: this.fence.generation }
  }

  read<T>(body: (tx: Transaction) => Promise<T>): Promise<T> {
    return this.cluster.db.read(async (tx) => (await Promise.all([body(tx), this.#check(tx)]))[0])
  }

  /**
   * Runs `body` in a transaction that also renews the heartbeat, and stores `change` in the fence.
   */
  step<T>(body: (tx: Transaction) => T | Promise<T>, change?: Partial<Transfer>): Promise<T> {
    return this.#write(async (tx, stored) => {
      const aliveAt = this.cluster.runtime.clock.now()
      const transfer = { ...stored.transfer, ...this.progress, ...change, aliveAt }
      tx.set(this.keys.fence, encodeFence({ ...stored, transfer }))
      return body(tx)
    })
  }

  /** Runs the last transaction, and releases the lock. `body` must write the next fence. */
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

  /**
   * Sends heartbeats until `release()` or until `closed` aborts. They keep callers waiting at the
   * fence, and keep other movers from taking over.
   */
  async keepAlive(closed: AbortSignal): Promise<void> {
    const { signal } = this.#released
    const release = (): void => this.release()
    closed.addEventListener('abort', release)
    while (!closed.aborted) {
      await sleep(this.cluster.runtime.clock, HEARTBEAT, signal)
      if (signal.aborted) break
      // Other errors are ignored here: the mover's next step meets them too, and reports them.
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

/** Ignores `Superseded`, for work that can be left to the process that took the transfer over. */
export function unlessSuperseded(error: unknown): void {
  if (!(error instanceof Superseded)) throw error
}
