import type { Router } from '../placement/router.js'
import type { TenantRoute } from '../tenant/tenant-route.js'

export interface Transferred {
  readonly keys: number
  readonly bytes: number
}

export interface TransferOptions {
  readonly signal?: AbortSignal
  onProgress?(progress: Transferred): void
}

export function moveTenant(
  _router: Router,
  _route: TenantRoute,
  _cluster: string,
  _options?: TransferOptions,
): Promise<Transferred> {
  throw new Error('To be written')
}
export function moveAllTenants(
  _router: Router,
  _cluster: string,
  _options?: TransferOptions,
): Promise<Transferred> {
  throw new Error('To be written')
}
export function abortMove(_router: Router, _route: TenantRoute): Promise<boolean> {
  throw new Error('To be written')
}
export function deleteTenant(
  _router: Router,
  _route: TenantRoute,
  _options?: TransferOptions,
): Promise<Transferred> {
  throw new Error('To be written')
}
export function exportTenant(
  _router: Router,
  _route: TenantRoute,
  _options?: TransferOptions,
): AsyncIterable<Uint8Array> {
  throw new Error('To be written')
}
export function importTenant(
  _router: Router,
  _route: TenantRoute,
  _exported: AsyncIterable<Uint8Array>,
  _options?: TransferOptions,
): Promise<Transferred> {
  throw new Error('To be written')
}
