import { median } from './measure.js'

/** A target is for the ratio where a row has one, and else for the median. */
export function summarise({ values, against, target, ...row }) {
  const middle = median(values)
  const ratio = against === undefined ? undefined : middle / against
  const judged = ratio ?? middle
  const met = target && judged >= (target.atLeast ?? judged) && judged <= (target.atMost ?? judged)
  return {
    ...row,
    median: middle,
    min: Math.min(...values),
    max: Math.max(...values),
    runs: values.length,
    ratio,
    target,
    met,
  }
}

export const figure = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 })

export function describe({ name, subject, unit, median, min, max, runs, ratio, target, met }) {
  const bounds = [target?.atLeast && `≥ ${target.atLeast}`, target?.atMost && `≤ ${target.atMost}`]
  return [
    name.padEnd(56),
    subject.padEnd(18),
    `${figure(median)} ${unit}`.padStart(16),
    (runs > 1 ? `${figure(min)} to ${figure(max)}` : '').padStart(20),
    (ratio === undefined ? '' : `${ratio.toFixed(2)}×`).padStart(7),
    target ? `${met ? 'met' : 'MISSED'} (${bounds.filter(Boolean).join(', ')})` : '',
  ]
    .join('  ')
    .trimEnd()
}
