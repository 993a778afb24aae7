import { showCount } from './show.js'
import type { Rate } from './token-bucket.js'

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1_000],
] as const

/** Uses the largest unit that fits at least twice, so that 100 minutes is not shown as `2h`. */
export function showDuration(milliseconds: number): string {
  const [unit, length] = UNITS.find(([, each]) => milliseconds >= 2 * each) ?? ['ms', 1]
  return `${showCount(Math.round(milliseconds / length))}${unit}`
}

/** A duration without rounding, as a user would type it: `90s`. */
export function exactDuration(milliseconds: number): string {
  const [unit, length] = UNITS.find(([, each]) => milliseconds % each === 0) ?? ['ms', 1]
  return `${milliseconds / length}${unit}`
}

/** A rate as a user would type it: `100/1s`. */
export function showRate({ max, per }: Rate): string {
  return `${max}/${exactDuration(per)}`
}

export function counted(count: number, noun: string): string {
  return `${showCount(count)} ${noun}${count === 1 ? '' : 's'}`
}
