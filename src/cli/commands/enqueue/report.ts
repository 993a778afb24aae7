import { counted, showRuns } from '../../output/wording.js'
import type { Unit } from './splitter.js'

/** What became of an input. Every item up to `through` is queued, apart from those listed. */
export interface EnqueueReport {
  enqueued: number
  /** Items that added nothing, because their id was taken or their unique key had a pending item. */
  duplicates: number
  /** Whether all of the input was read, and all of it is queued. */
  complete: boolean
  /** Whether `through`, `refused` and `unknown` are line numbers or positions in an array. */
  unit: Unit
  /** Nothing after this line or item was enqueued. */
  through: number
  /** Items that the store did not take. */
  refused: number[]
  /** Items whose commit may or may not have happened. */
  unknown: number[]
}

export function describeReport(report: EnqueueReport): string[] {
  const { enqueued, duplicates, complete, unit, through, refused, unknown } = report
  const skipped = duplicates > 0 ? `, and added none for ${counted(duplicates, 'duplicate')}` : ''
  const summary = `Enqueued ${counted(enqueued, 'item')}${skipped}.`
  if (complete) return [summary]
  if (through === 0) return ['Enqueued nothing.']
  const list = (label: string, places: number[]): string[] =>
    places.length === 0 ? [] : [`${label}: ${unit} ${showRuns(places)}.`]
  const others = refused.length + unknown.length > 0 ? ' else' : ''
  return [
    summary,
    ...list('Not enqueued', refused),
    ...list('May or may not be enqueued', unknown),
    `Everything${others} up to and including ${unit} ${through} is in the queue, and nothing after it.`,
  ]
}
