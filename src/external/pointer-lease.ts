import { decode, encode, records } from '../base/records.js'
import { SECTION } from '../tenant/namespace.js'
import type { TenantScope } from '../tenant/tenant-scope.js'

export interface LeaseEntry {
  readonly id: string
  readonly type: string
  readonly version: string
  readonly batch: string
  readonly expiresAt: number
  readonly unstarted: boolean
}

/** The `PointerLease` message of `proto/external.proto`. */
export interface PointerLease {
  readonly holder: string
  readonly entries: LeaseEntry[]
  readonly lastType?: string
  readonly givesWayUntil?: number
}

export const NO_LEASE: PointerLease = { holder: '', entries: [] }

/** A lease that cannot be decoded counts as none. */
export async function readPointerLease(scope: TenantScope): Promise<PointerLease> {
  const lease = decode(records.PointerLease, await scope.tx.get(keyIn(scope)))
  return (lease as PointerLease | undefined) ?? NO_LEASE
}

export function writePointerLease(scope: TenantScope, lease: PointerLease): void {
  if (lease.entries.length === 0 && !lease.givesWayUntil) scope.tx.clear(keyIn(scope))
  else scope.tx.set(keyIn(scope), encode(records.PointerLease, lease))
}

function keyIn({ cluster, name }: TenantScope): Buffer {
  return cluster.keys.space.key(SECTION.external, name)
}
