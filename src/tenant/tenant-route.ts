import type { ItemOrigin } from './item-origin.js'
import type { TenantKeys } from './tenant-keys.js'
import type { TenantHome } from './tenant-scope.js'

/** Limits on how long a call waits for a tenant's move to end. */
export interface WaitLimits {
  /** From then on the call fails with `TENANT_MOVING`. */
  readonly deadline?: number
  readonly signal?: AbortSignal
}

export type AtHome<T> = (home: TenantHome) => Promise<T>

/**
 * Runs calls in whichever cluster holds a tenant. A call that throws `Fenced` waits for the move to
 * end, and is then made again in the tenant's new home.
 */
export interface TenantRoute extends ItemOrigin {
  readonly keys: TenantKeys
  /** For a call that may write. A tenant that has no home yet is given one. */
  toWrite<T>(call: AtHome<T>, limits?: WaitLimits): Promise<T>
  toRead<T>(call: AtHome<T>, limits?: WaitLimits): Promise<T>
}
