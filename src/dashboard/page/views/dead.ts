import { retryDeadButton } from '../actions.js'
import { h } from '../dom.js'
import { count, counted } from '../format.js'
import { itemTable } from '../item-table.js'
import { card, heading, muted, tenantLink } from '../parts.js'
import { href } from '../routes.js'

/**
 * @param {import('../parts.js').Data<'dead'>} data
 * @param {import('../main.js').Page} page
 */
export function dead({ dead, isSampled, tenants, hasMore }, page) {
  const cards = tenants.map(({ tenant, dead, items }) => {
    const all = h(
      'a',
      { href: href('tenant', { tenant, state: 'dead' }) },
      `See all ${count(dead)}`,
    )
    const aside = h(
      'div.row',
      null,
      dead > items.length && all,
      retryDeadButton(page, { tenant }, dead),
    )
    return h(
      'div',
      { key: tenant },
      card(tenantLink(tenant), aside, itemTable(tenant, items, page)),
    )
  })
  const none = isSampled ? 'None among the tenants counted so far.' : 'No item is dead.'
  return [
    heading('Dead items', muted(`${counted(dead, 'item')}${isSampled ? ', as last counted' : ''}`)),
    cards.length > 0 ? cards : h('p.card.empty', null, none),
    hasMore && h('a', { href: href('tenants', { sort: 'dead' }) }, 'More tenants with dead items'),
  ]
}
