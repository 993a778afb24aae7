import { type TransferStatus, transferOf } from '../../move/status.js'
import { decodeTenantSettings, type TenantSettings } from '../../namespace/settings.js'
import { type Fence, Fenced } from '../../tenant/fence.js'
import type { TenantRoute } from '../../tenant/tenant-route.js'
import { type TenantBody, type TenantHome, TenantScope } from '../../tenant/tenant-scope.js'

/** Runs transactions on one tenant, wherever it lives. */
export interface TenantAccess {
  readonly route: TenantRoute
  read<T>(body: TenantBody<T>): Promise<T>
  write<T>(body: TenantBody<T>): Promise<T>
}

export interface ReadResult<T> {
  readonly value: T
  readonly transfer: TransferStatus | undefined
}

/**
 * Reads a tenant even if its fence is closed, instead of waiting for it to open. A fence that names
 * another cluster is still followed.
 */
export function readWithoutWaiting<T>(
  route: TenantRoute,
  body: (scope: TenantScope, isClosed: boolean) => Promise<T>,
): Promise<ReadResult<T>> {
  /** The last fence that redirected this read, and the home where it was found. */
  let redirect: { readonly home: TenantHome; readonly fence: Fence } | undefined
  return route.toRead(async (home) => {
    const [transferIn, value] = await home.cluster.db.read(async (tx) => {
      const scope = new TenantScope(home, tx)
      const fenced = await fenceBefore(scope)
      if (fenced === undefined) return [undefined, await body(scope, false)] as const
      if (fenced.fence.state === 'closed') return [home, await body(scope, true)] as const
      if (redirect && hasArrived(redirect.fence, fenced.fence))
        return [redirect.home, await body(scope, true)] as const
      redirect = { home, fence: fenced.fence }
      throw fenced
    })
    return { value, transfer: transferIn && (await transferOf(transferIn.cluster, home.keys)) }
  })
}

async function fenceBefore(scope: TenantScope): Promise<Fenced | undefined> {
  try {
    await scope.enter()
    return undefined
  } catch (error) {
    if (error instanceof Fenced) return error
    throw error
  }
}

/** Whether a move has left its old cluster, with all the keys copied, and not yet opened the new one. */
function hasArrived({ transfer: from }: Fence, { transfer: to }: Fence): boolean {
  return from?.isArriving === false && to?.isArriving === true && from.id === to.id
}

/** Unlike `scope.enter()`, this does not check the fence. */
export async function readOwnSettings({ tx, keys }: TenantScope): Promise<TenantSettings> {
  return decodeTenantSettings(await tx.get(keys.settings))
}
