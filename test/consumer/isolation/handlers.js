import { writeFileSync } from 'node:fs'
import { PermanentError } from '../../../dist/index.js'

export default function report({ n }, { item, log }) {
  log.info({ child: process.pid, n, seen: item.enqueuedAt.getTime() }, 'ran')
}

export function spin(pidFile) {
  writeFileSync(pidFile, String(process.pid))
  for (;;);
}

export async function listen(_, { signal, log }) {
  log.info('listening')
  await new Promise((resolve) => signal.addEventListener('abort', resolve))
  log.info({ code: signal.reason.code }, 'aborted')
}

export function fail(how) {
  if (how === 'exit') process.exit(3)
  throw how === 'permanent' ? new PermanentError('never') : new RangeError('not now')
}
