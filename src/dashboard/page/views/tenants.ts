import { pauseButton } from '../actions.js'
import { count, duration, words } from '../format.js'
import {
  amount,
  badge,
  card,
  heading,
  muted,
  named,
  pager,
  table,
  tabs,
  tenantLink,
} from '../parts.js'
import { href } from '../routes.js'

/** @typedef {import('../parts.js').Data<'tenants'>} Data */
/** @typedef {import('../parts.js').Column<Data['tenants'][number]>} Column */

/** @type {Record<'tenant' | 'backlog' | 'leased' | 'lag' | 'dead', Column>} */
export const COLUMNS = {
  tenant: {
    title: 'Tenant',
    cell: ({ tenant, paused }) => [tenantLink(tenant), ' ', paused && badge('warn', 'paused')],
  },
  backlog: { title: 'Backlog', kind: 'number', cell: ({ backlog }) => amount(backlog) },
  leased: { title: 'Leased', kind: 'number', cell: ({ leased }) => amount(leased) },
  lag: { title: 'Lag', kind: 'number', cell: ({ lag }) => (lag > 0 ? duration(lag) : muted('0s')) },
  dead: { title: 'Dead', kind: 'number', cell: ({ dead }) => amount(dead, 'bad') },
}

/**
 * @param {Data} data
 * @param {import('../main.js').Page} page
 */
export function tenants(data, page) {
  const { prefix } = page.query
  const orders = ['backlog', 'lag', 'dead', 'name'].map((sort) => ({
    text: words(sort),
    to: href('tenants', { prefix, sort }),
    isCurrent: sort === data.sort,
  }))
  const columns = Object.values(COLUMNS)
  if (data.tenants.some(({ cluster }) => cluster !== 'default'))
    columns.splice(1, 0, { title: 'Cluster', cell: ({ cluster }) => muted(named(cluster)) })
  if (page.act) {
    columns.push({
      title: '',
      kind: 'number',
      cell: ({ tenant, paused }) => pauseButton(page, { tenant }, paused),
    })
  }
  const empty = prefix || data.sort === 'name' ? 'No tenants here.' : 'No tenant has any.'
  return [
    heading(prefix ? ['Tenants that begin with ', named(prefix)] : 'Tenants'),
    card(
      [caption(data)],
      tabs('Order', orders),
      table(data.tenants, { key: ({ tenant }) => tenant, empty, columns }),
      pager('tenants', page.query, data.next),
    ),
  ]
}

/** @param {Data} data */
function caption({ sort, isSampled, rankedAmong }) {
  if (sort === 'name') return 'By name'
  if (rankedAmong) return `The largest among the first ${count(rankedAmong)} by name`
  return isSampled ? 'The largest, as last counted' : 'The largest'
}
