import { fork } from 'node:child_process'
import { once } from 'node:events'
import { systemClock, type Timer } from '../../../base/clock.js'
import { asFailure, Failure } from '../../shared/failure.js'
import { ChildMonitor } from './child-monitor.js'
import type { ChildSetup, FromChild, ShutdownStep } from './messages.js'
import type { WorkContext, WorkSettings } from './serve.js'
import { ABORT_TIMEOUT, KILL_MARGIN } from './shutdown.js'

export interface ChildExit {
  readonly pid: number | undefined
  /** Whether it got as far as consuming. */
  readonly wasReady: boolean
  readonly code: number | null
  readonly signal: NodeJS.Signals | null
  /** Why it could not start, if that is known. */
  readonly failure: Failure | undefined
}

/** Runs one consumer process to its end, and passes on each step of the shutdown. */
export async function runChild(
  settings: WorkSettings,
  { shutdown, group }: WorkContext,
): Promise<ChildExit> {
  const setup: ChildSetup = { settings, supervisorPid: process.pid }
  // It inherits Node's flags, and with them a TypeScript loader.
  const child = fork(new URL('./child-main.js', import.meta.url), [JSON.stringify(setup)], {
    // JSON would turn a gauge's Infinity into null.
    serialization: 'advanced',
  })
  const deadlines: Timer[] = []
  let wasReady = false
  let leaveGroup: (() => void) | undefined
  let failure: Failure | undefined

  const ask = (step: ShutdownStep, timeout: number): void => {
    // Ignore a failed send: the child has ended, or the deadline below will kill it.
    child.send(step, () => {})
    deadlines.push(systemClock.after(timeout + KILL_MARGIN, () => child.kill('SIGKILL')))
  }
  const drain = (): void => ask('drain', settings.stopTimeout)
  const abort = (): void => ask('abort', ABORT_TIMEOUT)
  shutdown.draining.addEventListener('abort', drain)
  shutdown.aborting.addEventListener('abort', abort)
  child.on('message', (message: FromChild | null) => {
    if (message?.quick === 'ready') {
      wasReady = true
      leaveGroup = group?.add(new ChildMonitor(child))
    }
    if (message?.quick === 'failed') failure = new Failure(message.code, message.message)
  })

  await once(child, 'close').catch((error: unknown) => {
    failure = asFailure(error)
  })
  leaveGroup?.()
  shutdown.draining.removeEventListener('abort', drain)
  shutdown.aborting.removeEventListener('abort', abort)
  for (const deadline of deadlines) deadline.cancel()
  return { pid: child.pid, wasReady, code: child.exitCode, signal: child.signalCode, failure }
}
