import { showCount } from '../../base/show.js'

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1_000],
] as const

export function counted(count: number, noun: string): string {
  return `${showCount(count)} ${noun}${count === 1 ? '' : 's'}`
}

/** In the largest unit of which there are at least two, so that 100 minutes is not `2h`. */
export function showDuration(milliseconds: number): string {
  const [unit, length] = UNITS.find(([, each]) => milliseconds >= 2 * each) ?? ['ms', 1]
  return `${showCount(Math.round(milliseconds / length))}${unit}`
}

export function relativeTime(time: Date, now: number): string {
  const ahead = time.getTime() - now
  return ahead > 0 ? `in ${showDuration(ahead)}` : `${showDuration(-ahead)} ago`
}

/** Ascending numbers, with each run shortened: `2, 5-7`. */
export function showRuns(numbers: readonly number[]): string {
  const runs: [first: number, last: number][] = []
  for (const number of numbers) {
    const run = runs.at(-1)
    if (run?.[1] === number - 1) run[1] = number
    else runs.push([number, number])
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(', ')
}
