const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l'
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l'

/**
 * Takes over the terminal for a live view: no scrolling, no wrapping, no cursor, and raw key
 * presses.
 */
export class Screen {
  readonly #onKeys: (keys: Buffer) => void

  constructor(onKey: (key: string) => void) {
    this.#onKeys = (keys) => [...keys.toString()].forEach(onKey)
    process.stdout.write(ENTER)
    if (process.stdin.isTTY) process.stdin.setRawMode(true).on('data', this.#onKeys)
  }

  get rows(): number {
    return process.stdout.rows || 24
  }

  draw(lines: readonly string[]): void {
    const shown = lines.slice(0, this.rows).map((line) => `\x1b[2K${line}`)
    process.stdout.write(`\x1b[H${shown.join('\r\n')}\x1b[J`)
  }

  close(): void {
    if (process.stdin.isTTY) process.stdin.setRawMode(false).off('data', this.#onKeys).pause()
    process.stdout.write(LEAVE)
  }
}
