import { decodeJson } from '../../base/json.js'
import { asBuffer } from '../../base/records.js'
import { type ItemError, toItemError } from '../../operate/inspect/item-info.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { readIdEntry } from '../../zone/id-entry.js'
import type { Failure } from '../../zone/item.js'
import { readStored } from './keys.js'

export const STATUSES = ['completed', 'dead', 'discarded', 'cancelled', 'expired'] as const

/** How an item ended. */
export interface ItemResult<Value = unknown> {
  readonly id: string
  readonly type: string
  readonly status: 'completed' | 'dead' | 'discarded' | 'cancelled' | 'expired'
  /** What the handler returned, if it completed. */
  readonly value: Value | undefined
  readonly enqueuedAt: Date
  readonly endedAt: Date
  /** The attempts that failed or completed. */
  readonly attempts: number
  /** The latest ten, oldest first. */
  readonly errors: readonly ItemError[]
  readonly keptUntil: Date
}

export async function readResult<Value>(
  scope: TenantScope,
  id: string,
): Promise<ItemResult<Value> | undefined> {
  const [stored, entry] = await Promise.all([readStored(scope, id), readIdEntry(scope.jobs, id)])
  // An id that is in use again must not answer with the result of its last use.
  if (stored === undefined || entry?.state === 'live') return undefined
  return {
    id,
    type: stored.type,
    status: STATUSES[stored.status] ?? 'completed',
    value: decodeJson(asBuffer(stored.value)) as Value,
    enqueuedAt: new Date(stored.enqueuedAt),
    endedAt: new Date(stored.endedAt),
    attempts: stored.attempts,
    errors: (stored.failures as Failure[]).map(toItemError),
    keptUntil: new Date(stored.keptUntil),
  }
}
