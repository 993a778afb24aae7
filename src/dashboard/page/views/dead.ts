import { retryDeadButton } from '../shared/actions.js'
import type { ViewData } from '../shared/api.js'
import { type Content, h } from '../shared/dom.js'
import { formatCount, pluralize } from '../shared/format.js'
import { itemTable } from '../shared/item-table.js'
import { card, heading, muted, tenantLink, type ViewContext } from '../shared/parts.js'
import { href } from '../shared/routes.js'

export function dead(
  { dead, isSampled, tenants, hasMore }: ViewData<'dead'>,
  context: ViewContext,
): Content {
  const cards = tenants.map(({ tenant, dead, items }) => {
    const all = h(
      'a',
      { href: href('tenant', { tenant, state: 'dead' }) },
      `See all ${formatCount(dead)}`,
    )
    const aside = h(
      'div.row',
      null,
      dead > items.length && all,
      retryDeadButton(context, { tenant }, dead),
    )
    return h(
      'div',
      { key: tenant },
      card(tenantLink(tenant), aside, itemTable(tenant, items, context)),
    )
  })
  const none = isSampled ? 'None among the tenants counted so far.' : 'No item is dead.'
  return [
    heading(
      'Dead items',
      muted(`${pluralize(dead, 'item')}${isSampled ? ', as last counted' : ''}`),
    ),
    cards.length > 0 ? cards : h('p.card.empty', null, none),
    hasMore && h('a', { href: href('tenants', { sort: 'dead' }) }, 'More tenants with dead items'),
  ]
}
