// The components that the views are built from. Their styles are in styles/parts.css.
import type { Action } from './api.js'
import { type Content, h } from './dom.js'
import { formatCount, formatRelative } from './format.js'
import { href, type Query } from './routes.js'

/** What every view is given besides its data. */
export interface ViewContext {
  readonly query: Query
  /** When the data was read, by the server's clock. */
  readonly now: number
  /** Undefined if the dashboard is read-only. */
  readonly runAction: ((action: Action) => void) | undefined
  readonly redraw: () => void
}

/** A colour class of styles/theme.css. */
export type Tone = 'accent' | 'good' | 'warn' | 'bad' | 'violet' | 'plain'

export interface Column<Row> {
  readonly title: string
  readonly cell: (row: Row) => Content
  readonly kind?: 'number' | 'wide'
}

interface TableLayout<Row> {
  readonly key: (row: Row) => string
  /** The text to show if there are no rows. */
  readonly empty: string
  readonly columns: readonly Column<Row>[]
}

interface Tab {
  readonly text: Content
  readonly to: string
  readonly isCurrent: boolean
}

export interface Stat {
  readonly name: string
  readonly value: string
  readonly note?: Content
  readonly tone?: Tone | false
}

export type Definition = [term: string, value: Content]

export const badge = (tone: Tone, text: string): Content => h(`span.badge.${tone}`, null, text)

export const callout = (tone: Tone, content: Content): Content =>
  h(`p.callout.${tone}`, null, content)

export const muted = (content: Content): Content => h('span.muted', null, content)

/** Isolates a user's text, so that right-to-left characters cannot reorder the text around it. */
export const userText = (text: string): Content => h('bdi', null, text)

export const tenantLink = (tenant: string, query?: Query): Content =>
  h('a', { href: href('tenant', { tenant, ...query }), title: tenant }, userText(tenant))

export const relativeTime = (time: string, now: number): Content =>
  h('time', { datetime: time, title: time }, formatRelative(time, now))

/** A count. Zero is muted, so that other values stand out. */
export const countLabel = (value: number, tone?: Tone): Content =>
  value === 0 ? muted('0') : h(tone ? `span.toned.${tone}` : 'span', null, formatCount(value))

export const card = (title: Content, aside: Content, ...body: Content[]): Content =>
  h(
    'section.card',
    { key: typeof title === 'string' ? title : undefined },
    h('header.spread', null, h('h2', null, title), aside),
    body,
  )

export const heading = (title: Content, ...aside: Content[]): Content =>
  h('div.spread', { key: 'heading' }, h('h1', null, title), h('div.row', null, aside))

export const meter = (part: number, whole: number, text: string): Content =>
  h(
    'div.share',
    null,
    h('span.track', { style: `--filled: ${whole > 0 ? (100 * part) / whole : 0}%` }),
    h('span.amount', null, text),
  )

export const tabs = (label: string, links: readonly Tab[]): Content =>
  h(
    'nav.tabs',
    { 'aria-label': label },
    links.map(({ text, to, isCurrent }) =>
      h('a', { href: to, 'aria-current': isCurrent && 'page' }, text),
    ),
  )

export const statsCard = (...list: Stat[]): Content =>
  h(
    'dl.card.figures',
    null,
    list.map(({ name, value, note, tone }) =>
      h(
        'div',
        null,
        h('dt', null, name),
        h('dd', null, h('b', { class: tone }, value), h('small', null, note)),
      ),
    ),
  )

/** Omits the terms that have no value. */
export const definitionList = (list: readonly Definition[]): Content =>
  h(
    'dl.facts',
    null,
    list.map(([key, value]) => value && [h('dt', { key }, key), h('dd', { key }, value)]),
  )

export function table<Row>(
  rows: readonly Row[],
  { key, empty, columns }: TableLayout<Row>,
): Content {
  if (rows.length === 0) return h('p.empty', null, empty)
  const titles = columns.map(({ title, kind }) =>
    h('th', { scope: 'col', class: kind }, title || h('span.visually-hidden', null, 'Actions')),
  )
  const lines = rows.map((row) =>
    h(
      'tr',
      { key: key(row) },
      columns.map(({ cell, kind }) => h('td', { class: kind }, cell(row))),
    ),
  )
  const head = h('thead', null, h('tr', null, titles))
  return h('div.scroller', null, h('table', null, head, h('tbody', null, lines)))
}

/** Links to the first page and to the next one, where they apply. */
export function pager(view: string, query: Query, next: string | undefined): Content {
  const link = (text: string, after?: string): Content =>
    h('a', { key: text, href: href(view, { ...query, after }) }, text)
  const links = [query.after && link('First page'), next && link('Next page', next)]
  return links.some(Boolean) && h('nav.tabs.pager', { 'aria-label': 'Pages' }, links)
}
