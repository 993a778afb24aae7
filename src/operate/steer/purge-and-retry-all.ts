// `purge()` and `retryAll()`. Each reads the stored counts to bound its work, and then runs a
// BulkOperation, which scans the selected items and changes a page of them in each transaction.

import { abortSignal, boolean, callable, integer, oneOf, options, time } from '../../base/checks.js'
import { sum } from '../../base/collections.js'
import { type JobType, nameOfType } from '../../job/job-type.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { NO_COUNTS, readCounts, totalOf } from '../../zone/counts.js'
import type { Located } from '../../zone/locate.js'
import { ITEM_STATES, type ItemState } from '../inspect/item-info.js'
import type { TenantAccess } from '../inspect/tenant-access.js'
import { BulkOperation } from './bulk-operation.js'
import { canRetry, retryItems } from './cancel-and-retry.js'
import { addConflict, removeItems } from './remove-items.js'

export interface BulkOptions {
  readonly type?: JobType
  /** Counts the items, and changes nothing. */
  readonly dryRun?: boolean
  /** Skips the items that were enqueued, failed or died after this time. The default is now. */
  readonly asOf?: Date
  /** Changes no more items than this, such as the count that someone has agreed to. */
  readonly limit?: number
  /** Stops between two transactions, with the signal's reason as the error. What was done stays done. */
  readonly signal?: AbortSignal
  onProgress?(progress: BulkProgress): void
}

export interface PurgeOptions extends BulkOptions {
  /** The default is every state but `'leased'`. */
  readonly state?: ItemState
}

export interface RetryAllOptions extends BulkOptions {
  /** The default is `'dead'`. */
  readonly state?: 'dead' | 'delayed'
}

export interface BulkProgress {
  /** The items that have been changed so far, or in a dry run would have been. */
  readonly count: number
}

export interface BulkResult extends BulkProgress {
  /** Items that could not be retried: they cannot be decoded, or they wait for a signal. */
  readonly skipped: number
}

/** Blocked items go first, since removing the items that they wait for would let them run. */
const ALL_BUT_LEASED: readonly ItemState[] = ['blocked', 'delayed', 'ready', 'dead']

const BULK_OPTIONS = {
  type: nameOfType,
  dryRun: boolean,
  asOf: time,
  limit: integer(0, Number.MAX_SAFE_INTEGER),
  signal: abortSignal,
  onProgress: callable<(progress: BulkProgress) => void>(),
}
const purgeOptions = options({ ...BULK_OPTIONS, state: oneOf(...ITEM_STATES) })
const retryOptions = options({ ...BULK_OPTIONS, state: oneOf('dead', 'delayed') })

export async function purge(tenant: TenantAccess, given?: PurgeOptions): Promise<BulkResult> {
  const { state, ...rest } = purgeOptions(given, 'options')
  const states = state ? [state] : ALL_BUT_LEASED
  const atMost = await countAtMost(tenant, states, rest)
  const isExact =
    rest.asOf === undefined && (state === undefined || state === 'dead' || state === 'leased')
  if (rest.dryRun && isExact) return { count: atMost, skipped: 0 }
  return new BulkOperation(
    tenant,
    { ...rest, states, atMost },
    { accepts: () => true, apply: removeItems },
  ).run()
}

export async function retryAll(tenant: TenantAccess, given?: RetryAllOptions): Promise<BulkResult> {
  const { state = 'dead', ...rest } = retryOptions(given, 'options')
  const atMost = await countAtMost(tenant, [state], rest)
  return new BulkOperation(
    tenant,
    { ...rest, states: [state], atMost },
    { accepts: canRetry, apply: retryFound },
  ).run()
}

async function retryFound(scope: TenantScope, found: readonly Located[]): Promise<void> {
  for (const each of found) addConflict(scope.jobs, each)
  await retryItems(scope, found)
}

async function countAtMost(
  tenant: TenantAccess,
  states: readonly ItemState[],
  { type, limit = Number.POSITIVE_INFINITY }: { readonly type?: string; readonly limit?: number },
): Promise<number> {
  const byType = await tenant.read(({ jobs }) => readCounts(jobs))
  const counts = type === undefined ? totalOf(byType) : (byType.get(type) ?? NO_COUNTS)
  const names = new Set(
    states.map((state) => (state === 'dead' || state === 'leased' ? state : 'waiting')),
  )
  return Math.min(
    limit,
    sum(names, (name) => counts[name]),
  )
}
