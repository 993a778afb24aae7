import { itemButtons } from './actions.js'
import { h } from './dom.js'
import { amount, badge, muted, named, table, when } from './parts.js'
import { href } from './routes.js'

/** @typedef {import('./parts.js').Data<'tenant'>['items'][number]} ItemRow */

/** @type {Record<string, import('./parts.js').Tone>} */
const TONES = {
  leased: 'accent',
  ready: 'good',
  completed: 'good',
  active: 'good',
  blocked: 'violet',
  paused: 'warn',
  stalled: 'bad',
  damaged: 'bad',
  dead: 'bad',
}

/** What an item's vesting time means in each state. @type {Record<string, string>} */
export const TIME_NAMES = { leased: 'lease ends', ready: 'due', delayed: 'due', dead: 'died' }

/** @param {string} state */
export const stateBadge = (state) => badge(TONES[state] ?? 'plain', state)

/** @type {(tenant: string, id: string) => import('./dom.js').Content} */
export const itemLink = (tenant, id) =>
  h('a', { href: href('item', { tenant, id }), title: id }, h('code', null, named(id)))

/**
 * @param {string} tenant
 * @param {readonly ItemRow[]} items
 * @param {import('./main.js').Page} page
 */
export function itemTable(tenant, items, page) {
  /** @type {import('./parts.js').Column<ItemRow>[]} */
  const columns = [
    { title: 'Item', cell: ({ id }) => itemLink(tenant, id) },
    { title: 'Type', cell: ({ type }) => named(type) },
    { title: 'State', cell: ({ state }) => stateBadge(state) },
    {
      title: 'When',
      cell: ({ state, vestsAt }) =>
        state in TIME_NAMES && muted([TIME_NAMES[state], ' ', when(vestsAt, page.now)]),
    },
    { title: 'Errors', kind: 'number', cell: ({ errorCount }) => amount(errorCount) },
    {
      title: 'Last error, or payload',
      kind: 'wide',
      cell: ({ lastError, payload, state }) =>
        lastError
          ? h(state === 'dead' ? 'span' : 'span.muted', { title: lastError }, lastError)
          : h('code.muted', { title: payload }, payload),
    },
  ]
  if (page.act)
    columns.push({ title: '', kind: 'number', cell: (item) => itemButtons(page, tenant, item) })
  return table(items, { key: ({ id }) => id, empty: 'No items here.', columns })
}
