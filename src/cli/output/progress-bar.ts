import { showCount } from '../../base/show.js'
import { printable } from './printable.js'

const BAR_WIDTH = 20
const REDRAW_INTERVAL = 100
const ERASE_LINE = '\r\x1b[2K'

export interface Progress {
  readonly done: number
  /** Without a total, only the count is shown, and no bar. */
  readonly total?: number | undefined
  /** Text to show after the figures, such as the time left. */
  readonly note?: string | undefined
}

/** One line on standard error that is redrawn as work goes on. It is drawn only on a terminal. */
export class ProgressBar {
  readonly #label: string
  #drawnAt: number | undefined

  constructor(label: string) {
    this.#label = label
  }

  /** May be called often: it redraws at most once in REDRAW_INTERVAL. */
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

/** Gives `work` a progress bar, and clears it when `work` succeeds or fails. */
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
