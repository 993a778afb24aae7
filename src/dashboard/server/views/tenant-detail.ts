import type {
  DetailedStats,
  Diagnosis,
  ItemState,
  ScheduleInfo,
  Tenant,
  TenantSettingsInfo,
  TenantStats,
} from '../../../index.js'
import { type ItemRow, itemDetail, itemRow, resultDetail } from './item-format.js'

const PAGE_SIZE = 25
const MAX_SCHEDULES = 50

interface ItemFilter {
  readonly state?: string
  readonly type?: string
  readonly after?: string
}

export interface TenantView {
  readonly stats: TenantStats & DetailedStats
  readonly why: Diagnosis
  readonly settings?: TenantSettingsInfo
  readonly items: readonly ItemRow[]
  /** The cursor of the next page. */
  readonly next?: string
  readonly schedules: readonly Omit<ScheduleInfo, 'payload'>[]
  readonly hasMoreSchedules?: boolean
}

export interface ItemView {
  readonly why: Diagnosis
  readonly item?: ReturnType<typeof itemDetail>
  readonly result?: ReturnType<typeof resultDetail>
}

export async function readTenantView(tenant: Tenant, filter: ItemFilter): Promise<TenantView> {
  const [stats, why] = await Promise.all([tenant.stats({ detail: true }), tenant.why()])
  // The other calls would wait for the transfer to end.
  if (stats.transfer) return { stats, why, items: [], schedules: [] }
  const selection = { state: filter.state as ItemState | undefined, type: filter.type }
  const [settings, found, schedules] = await Promise.all([
    tenant.settings(),
    tenant.peek({ ...selection, after: filter.after, limit: PAGE_SIZE }),
    tenant.schedules.list({ limit: MAX_SCHEDULES + 1 }),
  ])
  // `peek` returns fewer items if payloads are large, so a short page may not be the last one.
  const last = found.at(-1)?.cursor
  const following = last ? await tenant.peek({ ...selection, after: last, limit: 1 }) : []
  return {
    stats,
    why,
    settings,
    items: found.map(itemRow),
    next: following.length > 0 ? last : undefined,
    schedules: schedules.slice(0, MAX_SCHEDULES).map(({ payload: _, ...schedule }) => schedule),
    hasMoreSchedules: schedules.length > MAX_SCHEDULES,
  }
}

export async function readItemView(tenant: Tenant, id: string): Promise<ItemView> {
  const why = await tenant.why(id)
  if (why.reason === 'moving') return { why }
  const [item, result] = await Promise.all([tenant.item(id), tenant.result(id)])
  return { why, item: item && itemDetail(item), result: result && resultDetail(result) }
}
