import { toJson } from './printable.js'

// Each write's callback gets its error. Without a listener, the stream would also throw it.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})

/** Prints lines whose untrusted parts have been through `printable`. */
export async function print(...lines: string[]): Promise<void> {
  await printPages([lines])
}

export function printJson(value: unknown): Promise<void> {
  return print(toJson(value))
}

/**
 * Asks for the next page only once the previous one is written, and stops if the pipe is closed.
 */
export async function printPages(
  pages: Iterable<readonly string[]> | AsyncIterable<readonly string[]>,
): Promise<void> {
  for await (const lines of pages) {
    const error = await write(process.stdout, lines)
    if (error?.code === 'EPIPE') return
    if (error) throw error
  }
}

export async function printError(line: string): Promise<void> {
  await write(process.stderr, [line])
}

function write(
  stream: NodeJS.WriteStream,
  lines: readonly string[],
): Promise<NodeJS.ErrnoException | null | undefined> {
  return new Promise((resolve) => stream.write(lines.map((line) => `${line}\n`).join(''), resolve))
}

export function bold(text: string): string {
  const isWanted = process.stdout.isTTY && process.stdout.hasColors()
  return isWanted ? `\x1b[1m${text}\x1b[22m` : text
}
