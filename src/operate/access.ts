import { type TransferStatus, transferOf } from '../move/status.js'
import { Fenced } from '../tenant/fence.js'
import { decodeTenantSettings, type TenantSettings } from '../tenant/settings.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import { type TenantBody, TenantScope } from '../tenant/tenant-scope.js'

/** Runs transactions on one tenant, wherever it lives. */
export interface TenantAccess {
  readonly route: TenantRoute
  read<T>(body: TenantBody<T>): Promise<T>
  write<T>(body: TenantBody<T>): Promise<T>
}

export interface Glance<T> {
  readonly value: T
  readonly transfer: TransferStatus | undefined
}

/** Reads a tenant without waiting at a closed fence. It still follows one that says where it went. */
export function glance<T>(
  route: TenantRoute,
  body: (scope: TenantScope, isClosed: boolean) => Promise<T>,
): Promise<Glance<T>> {
  return route.toRead(async (home) => {
    const [isClosed, value] = await home.cluster.db.read(async (tx) => {
      const scope = new TenantScope(home, tx)
      const isClosed = await meetsClosedFence(scope)
      return [isClosed, await body(scope, isClosed)] as const
    })
    return { value, transfer: isClosed ? await transferOf(home.cluster, home.keys) : undefined }
  })
}

async function meetsClosedFence(scope: TenantScope): Promise<boolean> {
  try {
    await scope.enter()
    return false
  } catch (error) {
    if (error instanceof Fenced && error.fence.state === 'closed') return true
    throw error
  }
}

/** Unlike `scope.enter()`, it does not pass the fence. */
export async function readOwnSettings({ tx, keys }: TenantScope): Promise<TenantSettings> {
  return decodeTenantSettings(await tx.get(keys.settings))
}
