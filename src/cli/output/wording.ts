import { showDuration } from '../../operate/explanation.js'

export { counted, showDuration, showRate } from '../../operate/explanation.js'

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
