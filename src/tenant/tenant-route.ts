import type { ItemOrigin } from './item-origin.js'
import type { TenantKeys } from './tenant-keys.js'
import type { TenantHome } from './tenant-scope.js'

/** Ends a call's wait for a move early. */
export interface WaitLimits {
  /** From then on the call fails with `TENANT_MOVING`. */
  readonly deadline?: number
  readonly signal?: AbortSignal
}

export type AtHome<T> = (home: TenantHome) => Promise<T>

/**
 * The way to a tenant, wherever it lives. A call that meets the tenant's fence waits out the move,
 * and is then made again in the new home.
 */
export interface TenantRoute extends ItemOrigin {
  readonly keys: TenantKeys
  /** For a call that may write. A tenant that has no home yet is given one. */
  toWrite<T>(call: AtHome<T>, limits?: WaitLimits): Promise<T>
  toRead<T>(call: AtHome<T>, limits?: WaitLimits): Promise<T>
}
