import { showCount } from '../../../base/show.js'
import { type Column, Table } from '../../output/table.js'
import { counted } from '../../output/wording.js'
import type { DemoEvent } from './journal.js'
import type { DemoResult, TenantOutcome } from './scenario.js'

const EVENT_COLUMNS: readonly Column<DemoEvent>[] = [
  { title: 'TIME', text: ({ at }) => `${(at / 1_000).toFixed(2)}s` },
  { title: 'TENANT', text: ({ tenant }) => tenant },
  { title: 'WHAT HAPPENED', text: ({ text }) => text },
]

const OUTCOME_COLUMNS: readonly Column<TenantOutcome>[] = [
  { title: 'TENANT', text: ({ tenant }) => tenant },
  { title: 'ENQUEUED', count: ({ enqueued }) => enqueued },
  { title: 'ROLLED BACK', count: ({ rolledBack }) => rolledBack },
  { title: 'COMPLETED', count: ({ completed }) => completed },
  { title: 'RETRIES', count: ({ retries }) => retries },
  { title: 'DEAD', count: ({ dead }) => dead },
  {
    title: 'LONGEST WAIT',
    text: ({ enqueued, longestWait }) => (enqueued > 0 ? `${showCount(longestWait)}ms` : '-'),
  },
]

export function describeDemo({ workers, events, tenants, problems }: DemoResult): string[] {
  return [
    ...new Table(EVENT_COLUMNS).lines(events),
    '',
    ...new Table(OUTCOME_COLUMNS).lines(tenants),
    '',
    `${counted(tenants.length, 'tenant')} shared one consumer of ${counted(workers, 'worker')}.`,
    `verify() found ${counted(problems.length, 'problem')} in the stored data.`,
  ]
}
