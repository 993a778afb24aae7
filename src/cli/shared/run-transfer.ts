import { showCount } from '../../base/show.js'
import type { TransferOptions, Transferred } from '../../index.js'
import { ProgressBar } from '../output/progress-bar.js'
import { counted } from '../output/wording.js'
import { interruption } from './signals.js'

const KILOBYTE = 1_000
const MEGABYTE = 1_000_000

/**
 * Runs a transfer with a progress bar. Ctrl-C stops and undoes it, and a second Ctrl-C kills the
 * command.
 */
export async function runTransfer<T>(
  label: string,
  transfer: (options: TransferOptions) => Promise<T>,
  expectedBytes?: number,
): Promise<T> {
  const bar = new ProgressBar(label)
  const inKilobytes = (bytes: number): number => Math.ceil(bytes / KILOBYTE)
  const onProgress: TransferOptions['onProgress'] = ({ bytes, totalBytes = expectedBytes }) =>
    bar.update({
      done: inKilobytes(bytes),
      total: totalBytes && inKilobytes(totalBytes),
      note: 'kB',
    })
  try {
    // `onProgress` makes the transfer read the whole tenant for a total, which is wasted if no bar
    // is drawn.
    return await transfer({
      signal: interruption(),
      onProgress: process.stderr.isTTY ? onProgress : undefined,
    })
  } finally {
    bar.clear()
  }
}

/** Such as `1,204 keys, 35 kB`. */
export function showSize({ keys, bytes }: Transferred): string {
  const [unit, length] = bytes >= 10 * MEGABYTE ? ['MB', MEGABYTE] : ['kB', KILOBYTE]
  return `${counted(keys, 'key')}, ${showCount(Math.ceil(bytes / length))} ${unit}`
}
