import { showCount, truncate } from '../../base/show.js'
import type { Overview, TenantLoad } from '../../index.js'
import { LAG_COLUMN, showLag } from './count-columns.js'
import { fieldLines } from './fields.js'
import type { Column } from './table.js'
import { Table } from './table.js'
import { bold } from './terminal.js'
import { counted, showDuration, showPerSecond } from './wording.js'

export type SortBy = keyof Overview['top']

const HEADINGS = {
  backlog: 'Largest backlogs',
  lag: 'Longest waits',
  dead: 'Most dead items',
  running: 'Most workers',
} as const

const COLUMNS: readonly Column<TenantLoad>[] = [
  { title: 'TENANT', text: ({ tenant }) => truncate(tenant, 32) },
  { title: 'BACKLOG', count: ({ backlog }) => backlog },
  { title: 'RUNNING', count: ({ running }) => running },
  { title: 'DEAD', count: ({ dead }) => dead },
  LAG_COLUMN,
  { title: 'STATUS', text: ({ paused }) => (paused ? 'paused' : '') },
]

/** One screen of `quick top`. */
export function overviewLines(overview: Overview, by: SortBy, drainWithin: number): string[] {
  const { backlog, tenants, dead, lag, consumers, workers, busyWorkers, top } = overview
  const mark =
    overview.countedSince === undefined ? 'at least ' : overview.isSampled ? 'about ' : ''
  const fleet = `${counted(consumers.length, 'consumer')}, ${showCount(busyWorkers)} of ${counted(workers, 'worker')} busy`
  return [
    ...fieldLines([
      [
        'Backlog',
        `${mark}${counted(backlog, 'item')} in ${counted(tenants, 'tenant')}, and ${showCount(dead)} dead`,
      ],
      [
        'Lag',
        `${showLag(lag)} for the oldest item, ${showLag(overview.pointerLag)} in the top-level queue`,
      ],
      ['Fleet', consumers.length > 0 ? fleet : 'no consumer is running'],
      ['Rates', consumers.length > 0 ? describeRates(overview) : undefined],
      ['Drain', describeForecast(overview, drainWithin)],
      ['Sampled', describeSample(overview)],
      [
        'Missing',
        overview.unreachable.length > 0
          ? `no answer from ${overview.unreachable.join(', ')}`
          : undefined,
      ],
    ]),
    '',
    bold(HEADINGS[by]),
    ...(top[by].length > 0 ? new Table(COLUMNS).lines(top[by]) : ['None.']),
  ]
}

function describeRates({
  enqueuedPerSecond,
  completedPerSecond,
  failedPerSecond,
  meanHandlerTime,
}: Overview): string {
  return [
    ...(enqueuedPerSecond === undefined ? [] : [`${showPerSecond(enqueuedPerSecond)}/s in`]),
    `${showPerSecond(completedPerSecond)}/s done`,
    `${showPerSecond(failedPerSecond)}/s failed`,
    `${showDuration(meanHandlerTime)} each`,
  ].join(', ')
}

function describeForecast(
  { backlog, consumers, enqueuedPerSecond, timeToDrain, workersNeeded }: Overview,
  within: number,
): string | undefined {
  const lacksArrivals = consumers.length > 0 && enqueuedPerSecond === undefined
  if (backlog === 0 || lacksArrivals) return undefined
  const pace =
    timeToDrain === undefined
      ? 'the backlog is not shrinking'
      : `empty in about ${showDuration(timeToDrain)}`
  return workersNeeded === undefined
    ? pace
    : `${pace}; ${counted(workersNeeded, 'worker')} would take ${showDuration(within)}`
}

function describeSample({ at, countedSince, isSampled }: Overview): string | undefined {
  if (!isSampled) return undefined
  if (countedSince === undefined) return 'still counting the tenants'
  return `some counts are up to ${showDuration(at.getTime() - countedSince.getTime())} old`
}
