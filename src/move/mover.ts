import { describeError } from '../job/describe-error.js'
import { readFence } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import type { AtHome, TenantRoute } from '../tenant/tenant-route.js'
import { type TenantHome, TenantScope } from '../tenant/tenant-scope.js'
import { openFence } from './close-and-open.js'
import { measure } from './contents.js'
import { type TransferOptions, type Transferred, transferOptions } from './progress.js'
import {
  type HeldFence,
  Superseded,
  type TenantLocation,
  TransferLock,
  unlessSuperseded,
} from './transfer-lock.js'

/** What every transfer needs: it finds the tenant, locks its fence, and reports progress. */
export class Mover {
  readonly router: Router
  readonly signal: AbortSignal
  readonly #route: TenantRoute
  readonly #onProgress: TransferOptions['onProgress']
  #totalBytes: number | undefined

  constructor(router: Router, route: TenantRoute, options: TransferOptions | undefined) {
    const { signal, onProgress } = transferOptions(options, 'options')
    this.router = router
    this.signal = router.transfers.signalWith(signal)
    this.#route = route
    this.#onProgress = onProgress
  }

  /**
   * Finds the tenant's home, whether the tenant is open or closed. It does not register a new
   * tenant.
   */
  locate(): Promise<TenantHome> {
    return this.#route.toRead(
      this.#finishingMoves((home) =>
        home.cluster.db.read(async (tx) => {
          const isClosed = (await readFence(tx, home.keys))?.state === 'closed'
          if (!isClosed) await new TenantScope(home, tx).enter()
          return home
        }),
      ),
    )
  }

  /**
   * Runs `close` in the tenant's home, and returns a lock on the fence that it wrote. If `close`
   * leaves the tenant open and returns a `TenantLocation`, that is returned instead.
   */
  acquire<Closed extends HeldFence | TenantLocation>(
    close: (scope: TenantScope) => Promise<Closed>,
  ): Promise<TransferLock | Exclude<Closed, HeldFence>> {
    return this.#route.toWrite(
      this.#finishingMoves(async (home) => {
        const fence = await home.cluster.db.write((tx) => close(new TenantScope(home, tx)))
        if (!('transfer' in fence)) return fence as Exclude<Closed, HeldFence>
        const lock = new TransferLock(home, fence)
        void lock.keepAlive(this.router.clusters.closed)
        return lock
      }),
    )
  }

  /**
   * Measures the total for `onProgress`. Call it before closing the tenant, since it reads every
   * key.
   */
  async estimate(home: TenantHome): Promise<void> {
    if (this.#onProgress) this.#totalBytes = (await measure(home, this.signal)).bytes
  }

  report(done: Transferred): void {
    const total = this.#totalBytes
    this.#onProgress?.(
      total === undefined ? done : { ...done, totalBytes: Math.max(total, done.bytes) },
    )
  }

  /**
   * Wraps `call` so that it first finishes a committed move whose mover died before it opened the
   * tenant in the new cluster.
   */
  #finishingMoves<T>(call: AtHome<T>): AtHome<T> {
    return async (home) => {
      this.signal.throwIfAborted()
      const { keys } = home
      const left = await home.cluster.db.read((tx) => readFence(tx, keys))
      const hasLeft = left?.state === 'away' && left.transfer?.isArriving === false
      const cluster = hasLeft && left.peer && (await this.router.clusters.find(left.peer))
      if (cluster) {
        const fence = await cluster.db.read((tx) => readFence(tx, keys))
        if (fence?.transfer?.isArriving && fence.generation === left.generation)
          await openFence(new TransferLock({ cluster, keys }, fence as HeldFence)).catch(
            unlessSuperseded,
          )
      }
      return call(home)
    }
  }
}

/** Runs `work`, and `undo` if it fails. If `undo` fails too, the transfer is left interrupted. */
export async function orUndo<T>(
  lock: TransferLock,
  work: () => Promise<T>,
  undo: () => Promise<unknown>,
): Promise<T> {
  try {
    return await work()
  } catch (error) {
    await undo().catch((fault: unknown) => {
      if (fault instanceof Superseded) return
      const details = { tenant: lock.keys.name, error: describeError(fault) }
      lock.cluster.runtime.log.warn(details, 'a transfer failed, and could not be fully undone')
    })
    lock.release()
    throw error
  }
}
