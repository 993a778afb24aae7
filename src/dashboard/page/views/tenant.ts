import { pauseButton, retryDeadButton } from '../actions.js'
import { h } from '../dom.js'
import { compact, count, counted, duration, words } from '../format.js'
import { itemLink, itemTable, stateBadge } from '../item-table.js'
import {
  amount,
  badge,
  callout,
  card,
  figures,
  heading,
  muted,
  named,
  pager,
  table,
  tabs,
  when,
} from '../parts.js'
import { href } from '../routes.js'

/** @typedef {import('../parts.js').Data<'tenant'>} Data */
/** @typedef {import('../main.js').Page} Page */

const STATES = /** @type {const} */ (['leased', 'ready', 'delayed', 'blocked', 'dead'])

/**
 * @param {Data} data
 * @param {Page} page
 */
export function tenant(data, page) {
  const { stats, why, settings, schedules } = data
  const { tenant = '' } = page.query
  const { transfer } = stats
  return [
    heading(
      [named(tenant), ' ', stats.paused && badge('warn', 'paused')],
      settings && muted(limits(settings)),
      !transfer && retryDeadButton(page, { tenant }, stats.dead),
      !transfer && pauseButton(page, { tenant }, stats.paused),
    ),
    callout(transfer || stats.paused ? 'warn' : 'accent', [
      why.message,
      transfer && progress(transfer, page.now),
    ]),
    figures(
      { name: 'Lag', value: duration(stats.lag) },
      ...STATES.map((state) => ({
        name: words(state),
        value: `${stats.capped.some((each) => each === state) ? '≥ ' : ''}${count(stats[state])}`,
        tone: state === 'dead' && stats.dead > 0 && /** @type {const} */ ('bad'),
      })),
    ),
    !transfer && [
      typeCard(tenant, data, page),
      schedules.length > 0 && scheduleCard(tenant, data, page),
      itemCard(tenant, data, page),
    ],
  ]
}

/**
 * @param {NonNullable<Data['stats']['transfer']>} transfer
 * @param {number} now
 */
function progress({ kind, peer, startedAt, keys, bytes, isInterrupted }, now) {
  return h(
    'div.muted',
    null,
    [words(kind), peer && [' (', named(peer), ')'], ' began ', when(startedAt, now)],
    `: ${counted(keys, 'key')} and ${compact(bytes / 1e6)} MB so far. `,
    isInterrupted && badge('bad', 'interrupted'),
  )
}

/** @param {Partial<NonNullable<Data['settings']>>} settings */
function limits({ weight, concurrency, rateLimit, maxBacklog }) {
  // JSON has turned Infinity, which means no limit, into null.
  const set = [
    weight && `weight ${weight}`,
    concurrency && `${count(concurrency)} at once`,
    rateLimit?.max && `${count(rateLimit.max)} per ${duration(rateLimit.per)}`,
    maxBacklog && `backlog up to ${count(maxBacklog)}`,
  ]
  return set.filter(Boolean).join(' · ')
}

/** @type {(tenant: string, data: Data, page: Page) => import('../dom.js').Content} */
function typeCard(tenant, { stats, why, settings }, page) {
  const [counts, reasons, own] = [stats.types, why.types, settings?.types].map(
    (byType) => new Map(Object.entries(byType ?? {})),
  )
  const types = [...new Set([...counts.keys(), ...own.keys()])].sort()
  /** @type {import('../parts.js').Column<string>[]} */
  const columns = [
    {
      title: 'Type',
      cell: (type) => [
        h('a', { href: href('tenant', { tenant, type }) }, named(type)),
        ' ',
        own.get(type)?.paused && badge('warn', 'paused'),
        h('div.muted', null, limits(own.get(type) ?? {})),
      ],
    },
    { title: 'Backlog', kind: 'number', cell: (type) => amount(counts.get(type)?.total ?? 0) },
    { title: 'Leased', kind: 'number', cell: (type) => amount(counts.get(type)?.leased ?? 0) },
    { title: 'Dead', kind: 'number', cell: (type) => amount(counts.get(type)?.dead ?? 0, 'bad') },
    {
      title: 'Status',
      kind: 'wide',
      cell: (type) => h('div.wrapped.muted', null, reasons.get(type)?.message),
    },
  ]
  /** @param {string} type */
  const buttons = (type) => [
    retryDeadButton(page, { tenant, type }, counts.get(type)?.dead ?? 0),
    pauseButton(page, { tenant, type }, own.get(type)?.paused),
  ]
  if (page.act) columns.push({ title: '', kind: 'number', cell: buttons })
  return (
    types.length > 0 && card('Job types', null, table(types, { key: String, empty: '', columns }))
  )
}

/** @type {(tenant: string, data: Data, page: Page) => import('../dom.js').Content} */
function scheduleCard(tenant, { schedules, hasMoreSchedules }, { now }) {
  /** @param {Data['schedules'][number]} schedule */
  const timing = ({ cron, timeZone, every, afterEachRun }) => [
    cron && [h('code', null, cron), ' ', muted(timeZone)],
    every ? `every ${duration(every)}` : '',
    afterEachRun ? `${duration(afterEachRun)} after each run` : '',
  ]
  const list = table(schedules, {
    key: ({ name }) => name,
    empty: '',
    columns: [
      { title: 'Schedule', cell: ({ name }) => named(name) },
      { title: 'Type', cell: ({ type }) => named(type) },
      { title: 'Timing', cell: timing },
      {
        title: 'State',
        cell: ({ state, problem }) => [stateBadge(state), h('div.wrapped.muted', null, problem)],
      },
      { title: 'Next run', cell: ({ nextRunAt }) => nextRunAt && when(nextRunAt, now) },
      { title: 'Last item', cell: ({ lastRun }) => lastRun && itemLink(tenant, lastRun.id) },
      { title: 'Runs', kind: 'number', cell: ({ runs }) => amount(runs) },
    ],
  })
  return card('Schedules', hasMoreSchedules && muted(`The first ${schedules.length}`), list)
}

/** @type {(tenant: string, data: Data, page: Page) => import('../dom.js').Content} */
function itemCard(tenant, { items, next }, page) {
  const { state: shown, type } = page.query
  const links = [undefined, ...STATES].map((state) => ({
    text: words(state ?? 'all'),
    to: href('tenant', { tenant, state, type }),
    isCurrent: state === shown,
  }))
  const everyType = h('a', { href: href('tenant', { tenant, state: shown }) }, 'Show every type')
  return card(
    'Items',
    h(
      'div.row',
      null,
      type && [muted(['Only ', named(type), '.']), everyType],
      tabs('State', links),
    ),
    itemTable(tenant, items, page),
    pager('tenant', page.query, next),
  )
}
