// Tenants need no registration, so a cluster's tenants are found by scanning its keys: read a page,
// note the tenants in it, and skip to the end of the last one's keys.

import { decodeTenantSettings } from '../../namespace/settings.js'
import { EMPTY } from '../../store/keys.js'
import { remainder } from '../../store/paging.js'
import type { KeyRange, Row, Transaction } from '../../store/store.js'
import { decodeFence } from '../../tenant/fence.js'
import { TenantKeys } from '../../tenant/tenant-keys.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { type TenantHome, TenantScope } from '../../tenant/tenant-scope.js'

const PAGE = { minRows: 16, maxRows: 2_000, rowsPerTenant: 16, maxBytes: 200_000 } as const
/** A transaction stops once it has found this many tenants, or has made this many reads. */
const BATCH = { tenants: 200, reads: 32 } as const

/** A tenant that lives in a cluster, and has something stored there. */
export interface ScannedTenant extends TenantHome {
  readonly isClosed: boolean
  readonly isPaused: boolean
}

export type TenantReader<T> = (scope: TenantScope, scanned: ScannedTenant) => Promise<T>

export interface Batch<T> {
  readonly found: readonly T[]
  /** The keys that are still to be scanned. */
  readonly rest: KeyRange | undefined
}

/** The keys of the tenants whose stored names begin with `prefix`, and sort after `after`. */
export function tenantRange({ keys }: Cluster, prefix = '', after?: string): KeyRange {
  // A name's key ends with a zero byte, and no name has the byte 0xff.
  const stem = keys.tenants.key(prefix).subarray(0, -1)
  const next = after === undefined ? stem : keys.tenants.range(after).end
  return {
    begin: next.compare(stem) > 0 ? next : stem,
    end: Buffer.concat([stem, Buffer.of(0xff)]),
  }
}

/**
 * Calls `read` for each tenant in the range, in name order, with one transaction for each batch.
 */
export async function* scanTenants<T>(
  cluster: Cluster,
  range: KeyRange,
  read: TenantReader<T>,
): AsyncGenerator<readonly T[]> {
  let rest = range.begin.compare(range.end) < 0 ? range : undefined
  while (rest) {
    const batch: Batch<T> = await readBatch(cluster, rest, read)
    yield batch.found
    rest = batch.rest
  }
}

export function readBatch<T>(
  cluster: Cluster,
  range: KeyRange,
  read: TenantReader<T>,
): Promise<Batch<T>> {
  return cluster.db.read(async (tx) => {
    const { found, rest } = await findTenants(tx, cluster, range)
    return {
      found: await Promise.all(found.map((each) => read(new TenantScope(each, tx), each))),
      rest,
    }
  })
}

async function findTenants(
  tx: Transaction,
  cluster: Cluster,
  range: KeyRange,
): Promise<Batch<ScannedTenant>> {
  const found: ScannedTenant[] = []
  let rest: KeyRange | undefined = range
  let limit: number = PAGE.minRows
  for (let reads = 0; rest && reads < BATCH.reads && found.length < BATCH.tenants; reads++) {
    const page = await tx.getRange(rest, { limit, maxBytes: PAGE.maxBytes, snapshot: true })
    const groups = byTenant(cluster, page.rows)
    // The page may have cut the last tenant off after its fence. Read that tenant again, to learn
    // whether it has any other keys.
    const last = groups.at(-1)
    if (page.more && last && groups.length > 1 && last.rows.length < 2) {
      groups.pop()
      rest = { begin: last.keys.space.prefix, end: range.end }
    } else {
      rest =
        page.more && last
          ? { begin: last.keys.space.range().end, end: range.end }
          : remainder(rest, page)
    }
    found.push(...groups.flatMap((group) => toScannedTenant(cluster, group) ?? []))
    // Long pages suit small tenants, and would read through the items of large ones.
    limit = Math.min(PAGE.maxRows, Math.max(1, groups.length) * PAGE.rowsPerTenant)
  }
  return { found, rest }
}

interface FirstRows {
  readonly keys: TenantKeys
  readonly rows: Row[]
}

function byTenant({ keys: { tenants } }: Cluster, rows: readonly Row[]): FirstRows[] {
  const groups: FirstRows[] = []
  let end = EMPTY
  for (const row of rows) {
    if (row[0].compare(end) >= 0) {
      const name = tenants.firstName(row[0])
      if (name === undefined) continue
      const keys = new TenantKeys(tenants, name)
      groups.push({ keys, rows: [] })
      end = keys.space.range().end
    }
    groups.at(-1)?.rows.push(row)
  }
  return groups
}

function toScannedTenant(cluster: Cluster, { keys, rows }: FirstRows): ScannedTenant | undefined {
  const header = rows.filter(([key]) => key.compare(keys.header.end) < 0)
  const valueAt = (key: Buffer): Buffer | undefined => header.find((row) => row[0].equals(key))?.[1]
  if (header.length === 0) return { cluster, keys, isClosed: false, isPaused: false }
  const fence = valueAt(keys.fence)
  const state = fence && decodeFence(fence).state
  if (state === 'away' || (fence && rows.length === 1)) return undefined
  const isPaused = decodeTenantSettings(valueAt(keys.settings)).paused ?? false
  return { cluster, keys, isClosed: state === 'closed', isPaused }
}
