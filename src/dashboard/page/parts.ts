import { h } from './dom.js'
import { count, relative } from './format.js'
import { href } from './routes.js'

/** @typedef {import('./dom.js').Content} Content */
/** @typedef {'accent' | 'good' | 'warn' | 'bad' | 'violet' | 'plain'} Tone */
/**
 * @template Row
 * @typedef {{ title: string, cell: (row: Row) => Content, kind?: 'number' | 'wide' }} Column
 */
/**
 * What the server's view of this name sends.
 * @template {keyof import('../server/views/views.js').Views} Name
 * @typedef {Json<Awaited<ReturnType<import('../server/views/views.js').Views[Name]>>>} Data
 */
/**
 * @template T
 * @typedef {T extends Date ? string : T extends object ? { [K in keyof T]: Json<T[K]> } : T} Json
 */

/** @type {(tone: Tone, text: string) => Content} */
export const badge = (tone, text) => h(`span.badge.${tone}`, null, text)

/** @type {(tone: Tone, content: Content) => Content} */
export const callout = (tone, content) => h(`p.callout.${tone}`, null, content)

/** @type {(content: Content) => Content} */
export const muted = (content) => h('span.muted', null, content)

/** A user's text, which cannot reorder the text around it. @type {(text: string) => Content} */
export const named = (text) => h('bdi', null, text)

/** @type {(tenant: string, query?: import('./routes.js').Query) => Content} */
export const tenantLink = (tenant, query) =>
  h('a', { href: href('tenant', { tenant, ...query }), title: tenant }, named(tenant))

/** @type {(time: string, now: number) => Content} */
export const when = (time, now) => h('time', { datetime: time, title: time }, relative(time, now))

/** A zero stays in the background. @type {(value: number, tone?: Tone) => Content} */
export const amount = (value, tone) =>
  value === 0 ? muted('0') : h(tone ? `span.toned.${tone}` : 'span', null, count(value))

/** @type {(title: Content, aside: Content, ...body: Content[]) => Content} */
export const card = (title, aside, ...body) =>
  h(
    'section.card',
    { key: typeof title === 'string' ? title : undefined },
    h('header.spread', null, h('h2', null, title), aside),
    body,
  )

/** @type {(title: Content, ...aside: Content[]) => Content} */
export const heading = (title, ...aside) =>
  h('div.spread', { key: 'heading' }, h('h1', null, title), h('div.row', null, aside))

/** @type {(part: number, whole: number, text: string) => Content} */
export const share = (part, whole, text) =>
  h(
    'div.share',
    null,
    h('span.track', { style: `--filled: ${whole > 0 ? (100 * part) / whole : 0}%` }),
    h('span.amount', null, text),
  )

/** @type {(label: string, links: { text: Content, to: string, isCurrent: boolean }[]) => Content} */
export const tabs = (label, links) =>
  h(
    'nav.tabs',
    { 'aria-label': label },
    links.map(({ text, to, isCurrent }) =>
      h('a', { href: to, 'aria-current': isCurrent && 'page' }, text),
    ),
  )

/** @type {(...list: { name: string, value: string, note?: Content, tone?: Tone | false }[]) => Content} */
export const figures = (...list) =>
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

/** Leaves out the facts that have no value. @type {(list: [string, Content][]) => Content} */
export const facts = (list) =>
  h(
    'dl.facts',
    null,
    list.map(([key, value]) => value && [h('dt', { key }, key), h('dd', { key }, value)]),
  )

/**
 * @template Row
 * @param {readonly Row[]} rows
 * @param {{ key: (row: Row) => string, empty: string, columns: Column<Row>[] }} layout
 */
export function table(rows, { key, empty, columns }) {
  if (rows.length === 0) return h('p.empty', null, empty)
  const titles = columns.map(({ title, kind }) =>
    h('th', { scope: 'col', class: kind }, title || h('span.unseen', null, 'Actions')),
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

/**
 * Links to the first page and the next, where there are such.
 * @param {string} view
 * @param {import('./routes.js').Query} query
 * @param {string | undefined} next
 */
export function pager(view, query, next) {
  /** @type {(text: string, after?: string) => Content} */
  const link = (text, after) => h('a', { key: text, href: href(view, { ...query, after }) }, text)
  const links = [query.after && link('First page'), next && link('Next page', next)]
  return links.some(Boolean) && h('nav.tabs.pager', { 'aria-label': 'Pages' }, links)
}
