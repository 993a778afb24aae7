import { pauseButton } from '../shared/actions.js'
import type { ViewData } from '../shared/api.js'
import type { Content } from '../shared/dom.js'
import { formatCount, formatDuration, humanize } from '../shared/format.js'
import {
  badge,
  type Column,
  card,
  countLabel,
  heading,
  muted,
  pager,
  table,
  tabs,
  tenantLink,
  userText,
  type ViewContext,
} from '../shared/parts.js'
import { href } from '../shared/routes.js'

type Data = ViewData<'tenants'>
type TenantColumn = Column<Data['tenants'][number]>

export const COLUMNS: Record<'tenant' | 'backlog' | 'leased' | 'lag' | 'dead', TenantColumn> = {
  tenant: {
    title: 'Tenant',
    cell: ({ tenant, paused }) => [tenantLink(tenant), ' ', paused && badge('warn', 'paused')],
  },
  backlog: { title: 'Backlog', kind: 'number', cell: ({ backlog }) => countLabel(backlog) },
  leased: { title: 'Leased', kind: 'number', cell: ({ leased }) => countLabel(leased) },
  lag: {
    title: 'Lag',
    kind: 'number',
    cell: ({ lag }) => (lag > 0 ? formatDuration(lag) : muted('0s')),
  },
  dead: { title: 'Dead', kind: 'number', cell: ({ dead }) => countLabel(dead, 'bad') },
}

export function tenants(data: Data, context: ViewContext): Content {
  const { prefix } = context.query
  const orders = ['backlog', 'lag', 'dead', 'name'].map((sort) => ({
    text: humanize(sort),
    to: href('tenants', { prefix, sort }),
    isCurrent: sort === data.sort,
  }))
  const columns = Object.values(COLUMNS)
  if (data.tenants.some(({ cluster }) => cluster !== 'default'))
    columns.splice(1, 0, { title: 'Cluster', cell: ({ cluster }) => muted(userText(cluster)) })
  if (context.runAction) {
    columns.push({
      title: '',
      kind: 'number',
      cell: ({ tenant, paused }) => pauseButton(context, { tenant }, paused),
    })
  }
  const empty = prefix || data.sort === 'name' ? 'No tenants here.' : 'No tenant has any.'
  return [
    heading(prefix ? ['Tenants that begin with ', userText(prefix)] : 'Tenants'),
    card(
      [caption(data)],
      tabs('Order', orders),
      table(data.tenants, { key: ({ tenant }) => tenant, empty, columns }),
      pager('tenants', context.query, data.next),
    ),
  ]
}

function caption({ sort, isSampled, rankedAmong }: Data): string {
  if (sort === 'name') return 'By name'
  if (rankedAmong) return `The largest among the first ${formatCount(rankedAmong)} by name`
  return isSampled ? 'The largest, as last counted' : 'The largest'
}
