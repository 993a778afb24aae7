import { chart } from '../chart.js'
import { h } from '../dom.js'
import { compact, count, counted, duration, relative } from '../format.js'
import { callout, card, figures, share, table, tenantLink } from '../parts.js'
import { href } from '../routes.js'
import { consumerTable } from './fleet.js'
import { COLUMNS } from './tenants.js'

/** @typedef {import('../parts.js').Data<'overview'>} Data */

const ROWS = 7
const [SECOND, MINUTE, HOUR, DAY] = [1_000, 60_000, 3_600_000, 86_400_000]

/** @type {import('../chart.js').Chart[]} */
const CHARTS = [
  {
    title: 'Throughput',
    series: [
      { field: 'completed', name: 'Completed', tone: 'good' },
      { field: 'failed', name: 'Failed', tone: 'bad' },
    ],
    format: (value) => `${compact(value)}/s`,
  },
  {
    title: 'Backlog',
    series: [{ field: 'backlog', name: 'Items', tone: 'accent' }],
    format: compact,
  },
  {
    title: 'Lag',
    series: [{ field: 'lag', name: 'Longest wait', tone: 'violet' }],
    format: duration,
    tops: [SECOND, MINUTE, HOUR, DAY].flatMap((unit) => [2, 4, 10, 20, 40].map((n) => n * unit)),
  },
]

/**
 * @param {Data} data
 * @param {import('../main.js').Page} page
 */
export function overview(data, { now, redraw }) {
  const { history, consumers } = data
  const all = (/** @type {string} */ view, /** @type {string} */ text) =>
    h('a', { href: href(view) }, text)
  return [
    h('h1.unseen', null, 'Overview'),
    h('div.stack', null, warnings(data), headline(data)),
    history.length > 0 &&
      h(
        'div.columns',
        { key: 'charts' },
        CHARTS.map((each) => chart(each, history, redraw)),
      ),
    h(
      'div.columns.lopsided',
      { key: 'lists' },
      card('Busiest tenants', all('tenants', 'All tenants'), busiest(data)),
      card(
        'Fleet',
        all('fleet', counted(consumers.length, 'consumer')),
        consumerTable(consumers.slice(0, ROWS)),
      ),
    ),
    data.isSampled &&
      data.countedSince &&
      h(
        'p.muted',
        null,
        `Tenants are counted in turns. The oldest count was taken ${relative(data.countedSince, now)}.`,
      ),
  ]
}

/** @param {Data} data */
function warnings({ unreachable, countedSince, consumers, backlog, tenants }) {
  return [
    unreachable.length > 0 &&
      callout('bad', `Out of reach, and in none of these figures: ${unreachable.join(', ')}.`),
    !countedSince &&
      callout(
        'accent',
        `Still counting: ${counted(tenants, 'tenant')} with items so far, so the totals are too low.`,
      ),
    backlog > 0 &&
      consumers.length === 0 &&
      callout('warn', 'Items are waiting, and no consumer is running.'),
  ]
}

/** @param {Data} data */
function headline(data) {
  const { backlog, dead, timeToDrain, workersNeeded, meanHandlerTime, countedSince } = data
  const mark = countedSince ? (data.isSampled ? '≈ ' : '') : '≥ '
  const [slowest] = data.top.lag
  return figures(
    {
      name: 'Backlog',
      value: mark + count(backlog),
      note: `in ${counted(data.tenants, 'tenant')}`,
    },
    {
      name: 'Lag',
      value: duration(data.lag),
      note: slowest && ['in ', tenantLink(slowest.tenant)],
    },
    {
      name: 'Throughput',
      value: `${compact(data.completedPerSecond)}/s`,
      note: meanHandlerTime > 0 && `${duration(meanHandlerTime)} an attempt`,
    },
    { name: 'Busy workers', value: count(data.busyWorkers), note: `of ${count(data.workers)}` },
    {
      name: 'Time to drain',
      value: countedSince && timeToDrain !== undefined ? duration(timeToDrain) : '–',
      note: countedSince && [
        timeToDrain === undefined && h('div', null, 'not shrinking'),
        workersNeeded ? `${counted(workersNeeded, 'worker')} would take 5m` : '',
      ],
    },
    {
      name: 'Dead',
      value: mark + count(dead),
      tone: dead > 0 && 'bad',
      note: dead > 0 && h('a', { href: href('dead') }, 'See their errors'),
    },
  )
}

/** Those with the most workers and those with the most items, by turns. @param {Data} data */
function busiest({ top, workers }) {
  const byTurns = top.backlog.flatMap((each, index) => [each, top.running[index] ?? each])
  const rows = [...new Map(byTurns.map((each) => [each.tenant, each])).values()]
    .slice(0, ROWS)
    .sort((a, b) => b.running - a.running || b.backlog - a.backlog)
  return table(rows, {
    key: ({ tenant }) => tenant,
    empty: 'No tenant has work waiting.',
    columns: [
      COLUMNS.tenant,
      {
        title: 'Share of workers',
        cell: ({ running }) =>
          share(running, workers, `${count(workers && (100 * running) / workers)}%`),
      },
      COLUMNS.backlog,
      COLUMNS.lag,
      COLUMNS.dead,
    ],
  })
}
