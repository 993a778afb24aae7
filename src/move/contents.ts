// All that a tenant owns, as rows whose keys lack its prefix. The fence belongs to the cluster.

import { sum } from '../base/collections.js'
import { keyAfter } from '../store/keys.js'
import { readInPages } from '../store/paging.js'
import type { KeyRange, Page, Row, Transaction } from '../store/store.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { TenantHome } from '../tenant/tenant-scope.js'
import { NOTHING, plus, type Transferred } from './progress.js'

/** Small enough that the commit of a page does not hold up other tenants. */
const PAGE = { limit: 2_000, maxBytes: 1_000_000 } as const

export function contentsOf(keys: TenantKeys): KeyRange {
  return { begin: keyAfter(keys.fence), end: keys.space.range().end }
}

export async function hasContents(tx: Transaction, keys: TenantKeys): Promise<boolean> {
  return (await tx.getRange(contentsOf(keys), { limit: 1 })).rows.length > 0
}

/** The page of rows after `cursor`, or the first page. */
export async function readPage(
  tx: Transaction,
  keys: TenantKeys,
  cursor?: Uint8Array,
): Promise<Page> {
  const all = contentsOf(keys)
  const begin = cursor?.length ? keyAfter(storedKey(keys, cursor)) : all.begin
  const { rows, more } = await tx.getRange({ begin, end: all.end }, PAGE)
  return { rows: withoutPrefix(keys, rows), more }
}

export function writeRows(tx: Transaction, keys: TenantKeys, rows: readonly Row[]): void {
  for (const [key, value] of rows) tx.set(storedKey(keys, key), value)
}

/**
 * Removes and returns the page of rows after `cursor`. It clears no more at once, because the
 * embedded store visits each key of a cleared range.
 */
export async function clearPage(
  tx: Transaction,
  keys: TenantKeys,
  cursor?: Uint8Array,
): Promise<Page> {
  const page = await readPage(tx, keys, cursor)
  const [first, last] = [page.rows[0], page.rows.at(-1)]
  if (first && last)
    tx.clearRange({ begin: storedKey(keys, first[0]), end: keyAfter(storedKey(keys, last[0])) })
  return page
}

export function cursorAfter({ rows }: Page): Buffer | undefined {
  return rows.at(-1)?.[0]
}

export function sizeOf(rows: readonly Row[]): Transferred {
  return { keys: rows.length, bytes: sum(rows, ([key, value]) => key.length + value.length) }
}

/** Takes many transactions while the tenant is in use, so the total is not a snapshot. */
export async function measure(
  { cluster, keys }: TenantHome,
  signal?: AbortSignal,
): Promise<Transferred> {
  let total = NOTHING
  const sizes = readInPages(cluster.db, contentsOf(keys), (rows) =>
    sizeOf(withoutPrefix(keys, rows)),
  )
  for await (const size of sizes) {
    signal?.throwIfAborted()
    total = plus(total, size)
  }
  return total
}

/** Whether a row with this key would lie among the tenant's contents. */
export function isContent(keys: TenantKeys, key: Buffer): boolean {
  const [{ begin, end }, stored] = [contentsOf(keys), storedKey(keys, key)]
  return begin.compare(stored) <= 0 && stored.compare(end) < 0
}

function storedKey({ space }: TenantKeys, key: Uint8Array): Buffer {
  return Buffer.concat([space.prefix, key])
}

function withoutPrefix({ space }: TenantKeys, rows: readonly Row[]): Row[] {
  return rows.map(([key, value]) => [key.subarray(space.prefix.length), value])
}
