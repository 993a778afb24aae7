import { h } from '../dom.js'
import { compact, count, counted, duration } from '../format.js'
import { badge, card, heading, muted, named, share, table, when } from '../parts.js'

/** @typedef {import('../parts.js').Data<'fleet'>['consumers'][number]} Consumer */
/** @typedef {import('../parts.js').Column<Consumer>} Column */

/** @type {Column} */
const PROCESS = { title: 'Process', cell: ({ host, pid }) => [named(host), muted(` ${pid}`)] }
/** @type {Column} */
const WORKERS = {
  title: 'Busy workers',
  cell: ({ running, capacity }) =>
    share(running, capacity, `${count(running)} / ${count(capacity)}`),
}
/** @type {Column} */
const RATE = {
  title: 'Completed',
  kind: 'number',
  cell: ({ completedPerSecond }) => `${compact(completedPerSecond)}/s`,
}

/**
 * @param {readonly Consumer[]} consumers
 * @param {Column[]} [columns]
 */
export function consumerTable(consumers, columns = [PROCESS, WORKERS, RATE]) {
  const empty = 'No consumer is running. Start one with quick work.'
  return table(consumers, { key: ({ id }) => id, empty, columns })
}

/**
 * @param {import('../parts.js').Data<'fleet'>} data
 * @param {import('../main.js').Page} page
 */
export function fleet({ consumers }, { now }) {
  const list = consumerTable(consumers, [
    {
      title: 'Consumer',
      cell: ({ id, inOrder }) => [h('code', null, id), ' ', inOrder && badge('plain', 'in order')],
    },
    PROCESS,
    { title: 'Started', cell: ({ startedAt }) => muted(when(startedAt, now)) },
    WORKERS,
    RATE,
    { title: 'Failed', kind: 'number', cell: (each) => `${compact(each.failedPerSecond)}/s` },
    { title: 'Handler time', kind: 'number', cell: (each) => duration(each.meanHandlerTime) },
    {
      title: 'Job types',
      kind: 'wide',
      cell: ({ types }) => h('div.wrapped.muted', null, types.join(', ')),
    },
  ])
  return [heading('Fleet'), card('Consumers', muted(counted(consumers.length, 'consumer')), list)]
}
