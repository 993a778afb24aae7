import type { ViewData } from '../shared/api.js'
import { type Chart, chart } from '../shared/chart.js'
import { type Content, h } from '../shared/dom.js'
import {
  formatCompact,
  formatCount,
  formatDuration,
  formatRelative,
  pluralize,
} from '../shared/format.js'
import {
  callout,
  card,
  meter,
  statsCard,
  table,
  tenantLink,
  type ViewContext,
} from '../shared/parts.js'
import { href } from '../shared/routes.js'
import { consumerTable } from './fleet.js'
import { COLUMNS } from './tenants.js'

type Data = ViewData<'overview'>

const ROWS = 7
const [SECOND, MINUTE, HOUR, DAY] = [1_000, 60_000, 3_600_000, 86_400_000]

const CHARTS: readonly Chart[] = [
  {
    title: 'Throughput',
    series: [
      { field: 'completed', name: 'Completed', tone: 'good' },
      { field: 'failed', name: 'Failed', tone: 'bad' },
    ],
    format: (value) => `${formatCompact(value)}/s`,
  },
  {
    title: 'Backlog',
    series: [{ field: 'backlog', name: 'Items', tone: 'accent' }],
    format: formatCompact,
  },
  {
    title: 'Lag',
    series: [{ field: 'lag', name: 'Longest wait', tone: 'violet' }],
    format: formatDuration,
    axisLimits: [SECOND, MINUTE, HOUR, DAY].flatMap((unit) =>
      [2, 4, 10, 20, 40].map((n) => n * unit),
    ),
  },
]

export function overview(data: Data, { now, redraw }: ViewContext): Content {
  const { history, consumers } = data
  const viewLink = (view: string, text: string): Content => h('a', { href: href(view) }, text)
  return [
    h('h1.visually-hidden', null, 'Overview'),
    h('div.stack', null, warnings(data), summary(data)),
    history.length > 0 &&
      h(
        'div.columns',
        { key: 'charts' },
        CHARTS.map((each) => chart(each, history, redraw)),
      ),
    h(
      'div.columns.uneven',
      { key: 'lists' },
      card('Busiest tenants', viewLink('tenants', 'All tenants'), busiestTenants(data)),
      card(
        'Fleet',
        viewLink('fleet', pluralize(consumers.length, 'consumer')),
        consumerTable(consumers.slice(0, ROWS)),
      ),
    ),
    data.isSampled &&
      data.countedSince &&
      h(
        'p.muted',
        null,
        `Tenants are counted in turns. The oldest count was taken ${formatRelative(data.countedSince, now)}.`,
      ),
  ]
}

function warnings({ unreachable, countedSince, consumers, backlog, tenants }: Data): Content {
  return [
    unreachable.length > 0 &&
      callout('bad', `Out of reach, and in none of these figures: ${unreachable.join(', ')}.`),
    !countedSince &&
      callout(
        'accent',
        `Still counting: ${pluralize(tenants, 'tenant')} with items so far, so the totals are too low.`,
      ),
    backlog > 0 &&
      consumers.length === 0 &&
      callout('warn', 'Items are waiting, and no consumer is running.'),
  ]
}

function summary(data: Data): Content {
  const { backlog, dead, timeToDrain, workersNeeded, meanHandlerTime, countedSince } = data
  const mark = countedSince ? (data.isSampled ? '≈ ' : '') : '≥ '
  const [slowest] = data.top.lag
  return statsCard(
    {
      name: 'Backlog',
      value: mark + formatCount(backlog),
      note: `in ${pluralize(data.tenants, 'tenant')}`,
    },
    {
      name: 'Lag',
      value: formatDuration(data.lag),
      note: slowest && ['in ', tenantLink(slowest.tenant)],
    },
    {
      name: 'Throughput',
      value: `${formatCompact(data.completedPerSecond)}/s`,
      note: meanHandlerTime > 0 && `${formatDuration(meanHandlerTime)} an attempt`,
    },
    {
      name: 'Busy workers',
      value: formatCount(data.busyWorkers),
      note: `of ${formatCount(data.workers)}`,
    },
    {
      name: 'Time to drain',
      value: countedSince && timeToDrain !== undefined ? formatDuration(timeToDrain) : '–',
      note: countedSince && [
        timeToDrain === undefined && h('div', null, 'not shrinking'),
        workersNeeded ? `${pluralize(workersNeeded, 'worker')} would take 5m` : '',
      ],
    },
    {
      name: 'Dead',
      value: mark + formatCount(dead),
      tone: dead > 0 && 'bad',
      note: dead > 0 && h('a', { href: href('dead') }, 'See their errors'),
    },
  )
}

/** Picks alternately from the tenants with the most items and those with the most workers. */
function busiestTenants({ top, workers }: Data): Content {
  const interleaved = top.backlog.flatMap((each, index) => [each, top.running[index] ?? each])
  const rows = [...new Map(interleaved.map((each) => [each.tenant, each])).values()]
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
          meter(running, workers, `${formatCount(workers && (100 * running) / workers)}%`),
      },
      COLUMNS.backlog,
      COLUMNS.lag,
      COLUMNS.dead,
    ],
  })
}
