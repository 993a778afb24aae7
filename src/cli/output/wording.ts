import { showCount } from '../../base/show.js'
import { counted, showDuration } from '../../base/show-units.js'
import type { TransferStatus } from '../../index.js'

export { counted, exactDuration, showDuration, showRate } from '../../base/show-units.js'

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

export function showPerSecond(rate: number): string {
  return rate < 10 ? rate.toFixed(1) : showCount(Math.round(rate))
}

export function showTimeLeft(milliseconds: number | undefined): string | undefined {
  return milliseconds === undefined
    ? undefined
    : `about ${showDuration(Math.max(2_000, milliseconds))} left`
}

export function showTransfer({ kind, peer, isInterrupted }: TransferStatus): string {
  return `${kind}${peer ? ` to ${peer}` : ''} ${isInterrupted ? 'interrupted' : 'under way'}`
}

export function stoppedAt(count: number, noun: string): string {
  return `Stopped at ${counted(count, noun)}. Raise --limit to look for more.`
}
