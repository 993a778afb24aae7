import type { ViewData } from '../shared/api.js'
import { type Content, h } from '../shared/dom.js'
import { formatCompact, formatCount, formatDuration, pluralize } from '../shared/format.js'
import {
  badge,
  type Column,
  card,
  heading,
  meter,
  muted,
  relativeTime,
  table,
  userText,
  type ViewContext,
} from '../shared/parts.js'

type Consumer = ViewData<'fleet'>['consumers'][number]

const PROCESS: Column<Consumer> = {
  title: 'Process',
  cell: ({ host, pid }) => [userText(host), muted(` ${pid}`)],
}
const WORKERS: Column<Consumer> = {
  title: 'Busy workers',
  cell: ({ running, capacity }) =>
    meter(running, capacity, `${formatCount(running)} / ${formatCount(capacity)}`),
}
const RATE: Column<Consumer> = {
  title: 'Completed',
  kind: 'number',
  cell: ({ completedPerSecond }) => `${formatCompact(completedPerSecond)}/s`,
}

export function consumerTable(
  consumers: readonly Consumer[],
  columns: readonly Column<Consumer>[] = [PROCESS, WORKERS, RATE],
): Content {
  const empty = 'No consumer is running. Start one with quick work.'
  return table(consumers, { key: ({ id }) => id, empty, columns })
}

export function fleet({ consumers }: ViewData<'fleet'>, { now }: ViewContext): Content {
  const list = consumerTable(consumers, [
    {
      title: 'Consumer',
      cell: ({ id, inOrder }) => [h('code', null, id), ' ', inOrder && badge('plain', 'in order')],
    },
    PROCESS,
    { title: 'Started', cell: ({ startedAt }) => muted(relativeTime(startedAt, now)) },
    WORKERS,
    RATE,
    { title: 'Failed', kind: 'number', cell: (each) => `${formatCompact(each.failedPerSecond)}/s` },
    { title: 'Handler time', kind: 'number', cell: (each) => formatDuration(each.meanHandlerTime) },
    {
      title: 'Job types',
      kind: 'wide',
      cell: ({ types }) => h('div.wrapped.muted', null, types.join(', ')),
    },
  ])
  return [heading('Fleet'), card('Consumers', muted(pluralize(consumers.length, 'consumer')), list)]
}
