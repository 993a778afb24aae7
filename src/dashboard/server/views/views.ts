import { oneOf } from '../../../base/checks.js'
import type { Clock, ConsumerInfo, Overview, Quick } from '../../../index.js'
import { SharedRead } from '../../../telemetry/shared-read.js'
import type { ChartHistory, Sample } from './chart-history.js'
import { type ItemRow, itemRow } from './item-format.js'
import { type ItemView, readItemView, readTenantView, type TenantView } from './tenant-detail.js'
import { listByName, rankByPrefix, type TenantList } from './tenant-list.js'

/** Just under the page's refresh interval, so that a single tab gets new data at each refresh. */
export const CACHE_TTL = 1_900
const TOP_TENANTS = 25
/** The totals are too low until every tenant has been counted, so the first pass counts more. */
const FIRST_PASS_SAMPLE = 10_000
const DEAD_SHOWN = { tenants: 10, items: 5 }

export type Query = Readonly<
  Partial<Record<'tenant' | 'id' | 'state' | 'type' | 'prefix' | 'sort' | 'after', string>>
>

interface ChartedOverview extends Overview {
  readonly history: readonly Sample[]
}

interface DeadView extends Pick<Overview, 'dead' | 'isSampled'> {
  readonly tenants: readonly { tenant: string; dead: number; items: ItemRow[] }[]
  readonly hasMore: boolean
}

const checkSort = oneOf('backlog', 'lag', 'dead', 'name')

/** One method per view of the page. No read grows with the number of tenants or of items. */
export class Views {
  readonly #quick: Quick
  readonly #overview: SharedRead<ChartedOverview>

  constructor(quick: Quick, clock: Clock, history: ChartHistory) {
    this.#quick = quick
    this.#overview = new SharedRead(clock, CACHE_TTL, async () => {
      const sample = history.isEmpty ? FIRST_PASS_SAMPLE : undefined
      const overview = await quick.overview({ top: TOP_TENANTS, sample })
      return { ...overview, history: history.add(overview) }
    })
  }

  overview(): Promise<ChartedOverview> {
    return this.#overview.get()
  }

  async fleet(): Promise<{ consumers: readonly ConsumerInfo[] }> {
    return { consumers: await this.#quick.consumers() }
  }

  async tenants({ prefix, after, sort = prefix ? 'name' : 'backlog' }: Query): Promise<TenantList> {
    const by = checkSort(sort, 'sort')
    if (by === 'name') return listByName(this.#quick, prefix, after)
    if (prefix) return rankByPrefix(this.#quick, prefix, by)
    const { top, isSampled } = await this.overview()
    return { sort: by, tenants: top[by], isSampled }
  }

  async dead(): Promise<DeadView> {
    const { top, dead, isSampled } = await this.overview()
    const worst = top.dead.slice(0, DEAD_SHOWN.tenants).map(async ({ tenant: name }) => {
      const tenant = this.#quick.tenant(name)
      const { dead, transfer } = await tenant.stats()
      const items = transfer ? [] : await tenant.peek({ state: 'dead', limit: DEAD_SHOWN.items })
      return { tenant: name, dead, items: items.map(itemRow) }
    })
    const tenants = (await Promise.all(worst)).filter((each) => each.dead > 0)
    return { dead, isSampled, tenants, hasMore: top.dead.length > worst.length }
  }

  tenant({ tenant = '', ...filter }: Query): Promise<TenantView> {
    return readTenantView(this.#quick.tenant(tenant), filter)
  }

  item({ tenant = '', id = '' }: Query): Promise<ItemView> {
    return readItemView(this.#quick.tenant(tenant), id)
  }
}
