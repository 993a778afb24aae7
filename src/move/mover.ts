import { describeError } from '../job/describe-error.js'
import { readFence } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import type { AtHome, TenantRoute } from '../tenant/tenant-route.js'
import { type TenantHome, TenantScope } from '../tenant/tenant-scope.js'
import { open } from './closing.js'
import { measure } from './contents.js'
import { type HeldFence, Hold, type Sighting, Superseded, unlessSuperseded } from './hold.js'
import type { TransferOptions, Transferred } from './progress.js'
import { transferOptions } from './progress.js'

/** One call's way to a tenant, and to whoever is watching the transfer. */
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

  /** Finds the tenant, whether it is open or not. It gives a new tenant no home. */
  locate(): Promise<TenantHome> {
    return this.#route.toRead(
      this.#helping((home) =>
        home.cluster.db.read(async (tx) => {
          const isClosed = (await readFence(tx, home.keys))?.state === 'closed'
          if (!isClosed) await new TenantScope(home, tx).enter()
          return home
        }),
      ),
    )
  }

  /** Runs `close` in the tenant's home, and holds the fence that it gives. It may leave the tenant open instead. */
  acquire<Closed extends HeldFence | Sighting>(
    close: (scope: TenantScope) => Promise<Closed>,
  ): Promise<Hold | Exclude<Closed, HeldFence>> {
    return this.#route.toWrite(
      this.#helping(async (home) => {
        const fence = await home.cluster.db.write((tx) => close(new TenantScope(home, tx)))
        if (!('transfer' in fence)) return fence as Exclude<Closed, HeldFence>
        const hold = new Hold(home, fence)
        void hold.keepAlive(this.router.clusters.closed)
        return hold
      }),
    )
  }

  /** Call it while the tenant is still open. */
  async estimate(home: TenantHome): Promise<void> {
    if (this.#onProgress) this.#totalBytes = (await measure(home, this.signal)).bytes
  }

  report(done: Transferred): void {
    const total = this.#totalBytes
    this.#onProgress?.(
      total === undefined ? done : { ...done, totalBytes: Math.max(total, done.bytes) },
    )
  }

  /** A mover that died just after the tenant left has not opened it. Whoever passes does. */
  #helping<T>(call: AtHome<T>): AtHome<T> {
    return async (home) => {
      this.signal.throwIfAborted()
      const { keys } = home
      const left = await home.cluster.db.read((tx) => readFence(tx, keys))
      const hasLeft = left?.state === 'away' && left.transfer?.isArriving === false
      const cluster = hasLeft && left.peer && (await this.router.clusters.find(left.peer))
      if (cluster) {
        const fence = await cluster.db.read((tx) => readFence(tx, keys))
        if (fence?.transfer?.isArriving && fence.generation === left.generation)
          await open(new Hold({ cluster, keys }, fence as HeldFence)).catch(unlessSuperseded)
      }
      return call(home)
    }
  }
}

/** Runs `work`, and `undo` if it fails. If that fails too, the transfer is left interrupted. */
export async function orUndo<T>(
  hold: Hold,
  work: () => Promise<T>,
  undo: () => Promise<unknown>,
): Promise<T> {
  try {
    return await work()
  } catch (error) {
    await undo().catch((fault: unknown) => {
      if (fault instanceof Superseded) return
      const details = { tenant: hold.keys.name, error: describeError(fault) }
      hold.cluster.runtime.log.warn(details, 'a transfer failed, and could not be fully undone')
    })
    hold.release()
    throw error
  }
}
