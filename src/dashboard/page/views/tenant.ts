import { pauseButton, retryDeadButton } from '../shared/actions.js'
import type { ViewData } from '../shared/api.js'
import { type Content, h } from '../shared/dom.js'
import {
  formatCompact,
  formatCount,
  formatDuration,
  humanize,
  pluralize,
} from '../shared/format.js'
import { itemLink, itemTable, stateBadge } from '../shared/item-table.js'
import {
  badge,
  type Column,
  callout,
  card,
  countLabel,
  heading,
  muted,
  pager,
  relativeTime,
  type Stat,
  statsCard,
  table,
  tabs,
  userText,
  type ViewContext,
} from '../shared/parts.js'
import { href } from '../shared/routes.js'

type Data = ViewData<'tenant'>
type Transfer = NonNullable<Data['stats']['transfer']>
type Settings = NonNullable<Data['settings']>

const STATES = ['leased', 'ready', 'delayed', 'blocked', 'dead'] as const

export function tenant(data: Data, context: ViewContext): Content {
  const { stats, why, settings, schedules } = data
  const { tenant = '' } = context.query
  const { transfer } = stats
  return [
    heading(
      [userText(tenant), ' ', stats.paused && badge('warn', 'paused')],
      settings && muted(limits(settings)),
      !transfer && retryDeadButton(context, { tenant }, stats.dead),
      !transfer && pauseButton(context, { tenant }, stats.paused),
    ),
    callout(transfer || stats.paused ? 'warn' : 'accent', [
      why.message,
      transfer && transferProgress(transfer, context.now),
    ]),
    statsCard(
      { name: 'Lag', value: formatDuration(stats.lag) },
      ...STATES.map(
        (state): Stat => ({
          name: humanize(state),
          value: `${stats.capped.some((each) => each === state) ? '≥ ' : ''}${formatCount(stats[state])}`,
          tone: state === 'dead' && stats.dead > 0 && 'bad',
        }),
      ),
    ),
    !transfer && [
      typeCard(tenant, data, context),
      schedules.length > 0 && scheduleCard(tenant, data, context),
      itemCard(tenant, data, context),
    ],
  ]
}

function transferProgress(
  { kind, peer, startedAt, keys, bytes, isInterrupted }: Transfer,
  now: number,
): Content {
  return h(
    'div.muted',
    null,
    [humanize(kind), peer && [' (', userText(peer), ')'], ' began ', relativeTime(startedAt, now)],
    `: ${pluralize(keys, 'key')} and ${formatCompact(bytes / 1e6)} MB so far. `,
    isInterrupted && badge('bad', 'interrupted'),
  )
}

function limits({ weight, concurrency, rateLimit, maxBacklog }: Partial<Settings>): string {
  // JSON has turned Infinity, which means no limit, into null.
  const set = [
    weight && `weight ${weight}`,
    concurrency && `${formatCount(concurrency)} at once`,
    rateLimit?.max && `${formatCount(rateLimit.max)} per ${formatDuration(rateLimit.per)}`,
    maxBacklog && `backlog up to ${formatCount(maxBacklog)}`,
  ]
  return set.filter(Boolean).join(' · ')
}

function typeCard(tenant: string, { stats, why, settings }: Data, context: ViewContext): Content {
  // Maps, because a job type may be named like a property of every object, such as `constructor`.
  const counts = new Map(Object.entries(stats.types ?? {}))
  const reasons = new Map(Object.entries(why.types ?? {}))
  const typeSettings = new Map(Object.entries(settings?.types ?? {}))
  const types = [...new Set([...counts.keys(), ...typeSettings.keys()])].sort()
  const columns: Column<string>[] = [
    {
      title: 'Type',
      cell: (type) => [
        h('a', { href: href('tenant', { tenant, type }) }, userText(type)),
        ' ',
        typeSettings.get(type)?.paused && badge('warn', 'paused'),
        h('div.muted', null, limits(typeSettings.get(type) ?? {})),
      ],
    },
    { title: 'Backlog', kind: 'number', cell: (type) => countLabel(counts.get(type)?.total ?? 0) },
    { title: 'Leased', kind: 'number', cell: (type) => countLabel(counts.get(type)?.leased ?? 0) },
    {
      title: 'Dead',
      kind: 'number',
      cell: (type) => countLabel(counts.get(type)?.dead ?? 0, 'bad'),
    },
    {
      title: 'Status',
      kind: 'wide',
      cell: (type) => h('div.wrapped.muted', null, reasons.get(type)?.message),
    },
  ]
  const buttons = (type: string): Content => [
    retryDeadButton(context, { tenant, type }, counts.get(type)?.dead ?? 0),
    pauseButton(context, { tenant, type }, typeSettings.get(type)?.paused),
  ]
  if (context.runAction) columns.push({ title: '', kind: 'number', cell: buttons })
  return (
    types.length > 0 && card('Job types', null, table(types, { key: String, empty: '', columns }))
  )
}

function scheduleCard(
  tenant: string,
  { schedules, hasMoreSchedules }: Data,
  { now }: ViewContext,
): Content {
  const timing = ({ cron, timeZone, every, afterEachRun }: Data['schedules'][number]): Content => [
    cron && [h('code', null, cron), ' ', muted(timeZone)],
    every ? `every ${formatDuration(every)}` : '',
    afterEachRun ? `${formatDuration(afterEachRun)} after each run` : '',
  ]
  const list = table(schedules, {
    key: ({ name }) => name,
    empty: '',
    columns: [
      { title: 'Schedule', cell: ({ name }) => userText(name) },
      { title: 'Type', cell: ({ type }) => userText(type) },
      { title: 'Timing', cell: timing },
      {
        title: 'State',
        cell: ({ state, problem }) => [stateBadge(state), h('div.wrapped.muted', null, problem)],
      },
      { title: 'Next run', cell: ({ nextRunAt }) => nextRunAt && relativeTime(nextRunAt, now) },
      { title: 'Last item', cell: ({ lastRun }) => lastRun && itemLink(tenant, lastRun.id) },
      { title: 'Runs', kind: 'number', cell: ({ runs }) => countLabel(runs) },
    ],
  })
  return card('Schedules', hasMoreSchedules && muted(`The first ${schedules.length}`), list)
}

function itemCard(tenant: string, { items, next }: Data, context: ViewContext): Content {
  const { state: shown, type } = context.query
  const links = [undefined, ...STATES].map((state) => ({
    text: humanize(state ?? 'all'),
    to: href('tenant', { tenant, state, type }),
    isCurrent: state === shown,
  }))
  const everyType = h('a', { href: href('tenant', { tenant, state: shown }) }, 'Show every type')
  return card(
    'Items',
    h(
      'div.row',
      null,
      type && [muted(['Only ', userText(type), '.']), everyType],
      tabs('State', links),
    ),
    itemTable(tenant, items, context),
    pager('tenant', context.query, next),
  )
}
