import { itemButtons } from './actions.js'
import type { ViewData } from './api.js'
import { type Content, h } from './dom.js'
import {
  badge,
  type Column,
  countLabel,
  muted,
  relativeTime,
  type Tone,
  table,
  userText,
  type ViewContext,
} from './parts.js'
import { href } from './routes.js'

type ItemRow = ViewData<'tenant'>['items'][number]

const TONES: Readonly<Record<string, Tone>> = {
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

/** What an item's vesting time means in each state. */
export const VESTING_LABELS: Readonly<Record<string, string>> = {
  leased: 'lease ends',
  ready: 'due',
  delayed: 'due',
  dead: 'died',
}

export const stateBadge = (state: string): Content => badge(TONES[state] ?? 'plain', state)

export const itemLink = (tenant: string, id: string): Content =>
  h('a', { href: href('item', { tenant, id }), title: id }, h('code', null, userText(id)))

export function itemTable(
  tenant: string,
  items: readonly ItemRow[],
  context: ViewContext,
): Content {
  const columns: Column<ItemRow>[] = [
    { title: 'Item', cell: ({ id }) => itemLink(tenant, id) },
    { title: 'Type', cell: ({ type }) => userText(type) },
    { title: 'State', cell: ({ state }) => stateBadge(state) },
    {
      title: 'When',
      cell: ({ state, vestsAt }) =>
        state in VESTING_LABELS &&
        muted([VESTING_LABELS[state], ' ', relativeTime(vestsAt, context.now)]),
    },
    { title: 'Errors', kind: 'number', cell: ({ errorCount }) => countLabel(errorCount) },
    {
      title: 'Last error, or payload',
      kind: 'wide',
      cell: ({ lastError, payload, state }) =>
        lastError
          ? h(state === 'dead' ? 'span' : 'span.muted', { title: lastError }, lastError)
          : h('code.muted', { title: payload }, payload),
    },
  ]
  if (context.runAction)
    columns.push({ title: '', kind: 'number', cell: (item) => itemButtons(context, tenant, item) })
  return table(items, { key: ({ id }) => id, empty: 'No items here.', columns })
}
