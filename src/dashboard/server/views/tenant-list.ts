import type { Quick, TenantLoad, TenantsOptions } from '../../../index.js'

const PAGE_SIZE = 50
/** Without this limit, a short prefix could make each refresh read every tenant. */
const MAX_RANKED = 1_000

type SortField = 'backlog' | 'lag' | 'dead'
type TenantRow = Omit<TenantLoad, 'running'>

export interface TenantList {
  readonly sort: SortField | 'name'
  readonly tenants: readonly TenantRow[]
  /** The cursor of the next page. */
  readonly next?: string
  /** Whether some figures are from earlier refreshes. */
  readonly isSampled?: boolean
  /** How many tenants were ranked, if there are more. */
  readonly rankedAmong?: number
}

export async function listByName(
  quick: Quick,
  prefix: string | undefined,
  after: string | undefined,
): Promise<TenantList> {
  const rows = await readRows(quick, { prefix, after, limit: PAGE_SIZE + 1 })
  const tenants = rows.slice(0, PAGE_SIZE)
  return {
    sort: 'name',
    tenants,
    next: rows.length > PAGE_SIZE ? tenants.at(-1)?.tenant : undefined,
  }
}

export async function rankByPrefix(
  quick: Quick,
  prefix: string,
  sort: SortField,
): Promise<TenantList> {
  const rows = await readRows(quick, { prefix, limit: MAX_RANKED + 1 })
  const ranked = rows.slice(0, MAX_RANKED).sort((a, b) => b[sort] - a[sort])
  const rankedAmong = rows.length > MAX_RANKED ? MAX_RANKED : undefined
  return { sort, tenants: ranked.slice(0, PAGE_SIZE), rankedAmong }
}

async function readRows(quick: Quick, options: TenantsOptions): Promise<TenantRow[]> {
  const rows: TenantRow[] = []
  for await (const { tenant, cluster, total, leased, dead, lag, paused } of quick.tenants(options))
    rows.push({ tenant, cluster, backlog: total, leased, dead, lag, paused })
  return rows
}
