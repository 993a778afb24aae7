import { showCount } from '../../base/show.js'
import { printable } from './printable.js'

const BAR_WIDTH = 20
const REDRAW_INTERVAL = 100
const ERASE_LINE = '\r\x1b[2K'

export interface Progress {
  readonly done: number
  /** Without it there is a count, and no bar. */
  readonly total?: number | undefined
  /** Follows the figures, such as the time left. */
  readonly note?: string | undefined
}

/** One line on standard error that is redrawn as work goes on. Only a terminal gets it. */
export class ProgressBar {
  readonly #label: string
  #drawnAt: number | undefined

  constructor(label: string) {
    this.#label = label
  }

  /** May be called as often as one likes. */
  update(progress: Progress): void {
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return
    const now = performance.now()
    if (this.#drawnAt !== undefined && now - this.#drawnAt < REDRAW_INTERVAL) return
    this.#drawnAt = now
    // A line that wraps could not be erased.
    const width = (process.stderr.columns || 80) - 1
    process.stderr.write(ERASE_LINE + progressLine(this.#label, progress).slice(0, width))
  }

  /** Call it before printing anything else, and in a `finally`. */
  clear(): void {
    if (this.#drawnAt !== undefined) process.stderr.write(ERASE_LINE)
    this.#drawnAt = undefined
  }
}

/** Gives `work` a bar, which is gone again once it ends, either way. */
export async function showingProgress<T>(
  label: string,
  work: (bar: ProgressBar) => Promise<T>,
): Promise<T> {
  const bar = new ProgressBar(label)
  try {
    return await work(bar)
  } finally {
    bar.clear()
  }
}

export function progressLine(label: string, { done, total, note }: Progress): string {
  const figures = total
    ? [bar(done / total), `${showCount(done)} of ${showCount(total)}`]
    : [showCount(done)]
  return printable([label, ...figures, ...(note ? [note] : [])].join('  '))
}

function bar(fraction: number): string {
  const part = Math.min(1, Math.max(0, fraction))
  const filled = '#'.repeat(Math.floor(part * BAR_WIDTH))
  return `[${filled.padEnd(BAR_WIDTH, '-')}] ${String(Math.floor(part * 100)).padStart(3)}%`
}
