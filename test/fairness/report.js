import { median } from '../../scripts/bench/measure.js'
import { roomOf, sum } from './model.js'

const percent = (ratio) => `${Math.floor(100 * ratio)}%`

export function summaryOf({ tenants, consumers, workers, latency }) {
  const lengths = tenants.flatMap(({ jobs }) => jobs.flatMap((job) => job.lengths))
  const least = Math.min(...lengths.map(({ least }) => least))
  const most = Math.max(...lengths.map(({ most }) => most))
  return `${tenants.length} tenants, ${consumers}x${workers} workers, ${least}-${most} ms, store ${latency} ms`
}

export function describeFailure({ seed, summary = 'stuck', failures }) {
  const parts = Array.from(failures, ([check, message]) => `${check}: ${message}`)
  return `Seed ${seed} (${summary}) ${parts.join('; ')}`
}

/** The totals of a run of seeds. A tenant counts once for each phase in which it is backlogged. */
export function describeResults(results) {
  const all = (name) => results.map((result) => result[name]).filter((value) => value !== undefined)
  const line = (title, values, worst, show) =>
    values.length > 0 &&
    `${title}: ${show(median(values))} in the median of ${values.length} seeds, ${show(worst(...values))} in the worst`
  return [
    line('The worst-served tenant, of its share', all('share'), Math.min, percent),
    line('Workers busy', all('busy'), Math.min, percent),
    line("Quiet tenants' p99", all('p99'), Math.max, (wait) => `${wait} ms`),
    all('checked').length > 0 &&
      `Checked ${sum(all('checked'))} of ${sum(all('backlogged'))} backlogged tenants. The ideal scheduler ` +
        `lowered the target of ${sum(all('lowered'))}, and ${sum(all('excused'))} checks passed only by that.`,
  ]
    .filter(Boolean)
    .join('\n')
}

/** A replayed seed: its workload, and what each tenant got. */
export function describeReplay({ workload, rows = [], waits }) {
  const { tenants, types, cost, ...settings } = workload
  const fields = (object) => Object.entries(object).flat().join(' ')
  const rowsOf = (name) => rows.filter((row) => row.name === name).map(describeRow)
  return [
    fields({ ...settings, room: roomOf(workload) }),
    ...types.map((type) => `type: ${fields(type)}`),
    ...tenants.flatMap((tenant) => [describeTenant(tenant), ...rowsOf(tenant.name)]),
    ...(waits ? [`waits in ms: ${waits.join(' ')}`] : ['all workers', ...rowsOf('all')]),
  ].join('\n')
}

function describeTenant({ name, weight, concurrency, rateLimit, jobs, isPresent }) {
  const describeLengths = ({ least, most, isHeavyTailed }, phase) =>
    isPresent[phase] ? `${least}-${most} ms${isHeavyTailed ? ' heavy-tailed' : ''}` : 'away'
  return [
    `${name}: weight ${weight}`,
    concurrency && `concurrency ${concurrency}`,
    rateLimit && `${rateLimit.max} per ${rateLimit.per} ms`,
    ...jobs.map(({ type, lengths }) => `${type.name} ${lengths.map(describeLengths).join(' / ')}`),
  ]
    .filter(Boolean)
    .join(', ')
}

function describeRow({ phase, share, target, got, ratio }) {
  const start = `    phase ${phase}: share ${share.toPrecision(3)}`
  if (ratio === undefined) return `${start}, no long stretch`
  const lowered = target < share ? ` (the ideal reaches ${target.toPrecision(3)})` : ''
  return `${start}${lowered}, got ${got.toPrecision(3)}, ${percent(ratio)}`
}
