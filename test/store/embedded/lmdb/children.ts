import { spawn } from 'node:child_process'
import { on, once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'
import { openLmdbStore } from '../../../../src/store/embedded/lmdb/lmdb-store.js'
import type { Store } from '../../../../src/store/store.js'

export const SCRIPT = fileURLToPath(new URL('child.js', import.meta.url))

export async function openStore(path: string, create = true): Promise<Store> {
  const store = await openLmdbStore(path, { create })
  onTestFinished(() => store.close())
  return store
}

/** Starts one of the roles of child.js. A limit on file size, in 512-byte blocks, is a full disk. */
export function startChild(role: string, path: string, fileBlocks?: number) {
  const limit = fileBlocks === undefined ? '' : `ulimit -f ${fileBlocks} && `
  const child = spawn(
    'sh',
    ['-c', `${limit}exec "$@"`, 'sh', process.execPath, SCRIPT, role, path],
    {
      stdio: ['pipe', 'pipe', 'inherit', 'ipc'],
    },
  )
  const messages = on(child, 'message')
  const output = new Promise<void>((resolve) => child.stdout?.once('data', () => resolve()))
  /** The exit code, or the signal that ended it. */
  const ended = once(child, 'close').then(([code, signal]) => signal ?? code)
  const endedEarly = () => ended.then((how) => Promise.reject(new Error(`Child ended: ${how}`)))
  const kill = () => {
    child.kill('SIGKILL')
    return ended
  }
  onTestFinished(async () => void (await kill()))

  return {
    ended,
    kill,
    nextMessage: async () => (await Promise.race([messages.next(), endedEarly()])).value[0],
    blocked: () => Promise.race([output, endedEarly()]),
    unblock: () => void child.stdin?.end(),
  }
}
