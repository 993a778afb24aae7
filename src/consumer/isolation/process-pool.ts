// Isolated handlers run in child processes, so that a handler which blocks the event loop or
// crashes does not take the consumer with it. The pool forks `child-main.ts` when no child is idle,
// and reuses children. A child runs one handler at a time. Payloads, aborts, logs, progress and
// results travel as the IPC messages of `messages.ts`.

import { type ChildProcess, fork } from 'node:child_process'
import { createRequire } from 'node:module'
import { type Level, type Logger, levels } from 'pino'
import { QuickError } from '../../base/errors.js'
import { captureTrace } from '../../base/tracing.js'
import type { AttemptContext, HandlerSpec } from '../../job/handler-spec.js'
import { PermanentError } from '../../job/permanent-error.js'
import type { FromChild, ToChild } from './messages.js'

/** What the pool needs of a worker's attempt. */
export interface IsolatedAttempt {
  readonly context: AttemptContext
  /** Called when the worker stops waiting for a handler that has ignored its signal. */
  onAbandon: (() => void) | undefined
}

/** Child processes for isolated handlers. The handlers' concurrency limits bound their number. */
export class ProcessPool {
  readonly #all = new Set<ChildProcess>()
  #idle: ChildProcess[] = []

  /** Resolves or rejects as the handler does. If the attempt is abandoned, the child is killed. */
  run(
    { module }: HandlerSpec & { kind: 'isolated' },
    payload: unknown,
    attempt: IsolatedAttempt,
    wantsValue: boolean,
  ): Promise<unknown> {
    const { signal, log, progress, ...context } = attempt.context
    const trace = captureTrace()
    const child = this.#idle.pop() ?? this.#spawn()
    const send = (message: ToChild): void => void child.send(message)
    return new Promise((resolve, reject) => {
      const onAbort = (): void =>
        send({ kind: 'abort', code: signal.reason.code, message: signal.reason.message })
      const onExit = (code: number | null, killedBy: string | null): void =>
        onError(`exited with ${killedBy ?? `code ${code}`}`)
      const onError = (fault: unknown): void => {
        detach()
        reject(new QuickError('HANDLER_CRASHED', `The handler's process failed: ${fault}`))
      }
      const onMessage = (message: FromChild): void => {
        if (message?.kind === 'log') forward(message.line, log)
        if (message?.kind === 'progress') progress(message.value)
        if (message?.kind !== 'returned' && message?.kind !== 'threw') return
        detach()
        this.#idle.push(child)
        if (message.kind === 'returned') resolve(message.value)
        else
          reject(
            Object.assign(message.isPermanent ? new PermanentError() : new Error(), message.error),
          )
      }
      const detach = (): void => {
        attempt.onAbandon = undefined
        signal.removeEventListener('abort', onAbort)
        child.off('message', onMessage).off('exit', onExit).off('error', onError)
      }
      attempt.onAbandon = () => child.kill('SIGKILL')
      signal.addEventListener('abort', onAbort)
      child.on('message', onMessage).on('exit', onExit).on('error', onError)
      try {
        send({ kind: 'run', module, payload, context, logLevel: log.level, trace, wantsValue })
      } catch (error) {
        child.kill('SIGKILL')
        onError(error)
      }
    })
  }

  close(): void {
    for (const child of this.#all) child.kill('SIGKILL')
  }

  #spawn(): ChildProcess {
    const child = fork(createRequire(import.meta.url).resolve('#isolated-child'), {
      serialization: 'advanced',
      execArgv: inheritableFlags(process.execArgv),
    })
    const discard = (): void => {
      child.kill('SIGKILL')
      this.#all.delete(child)
      this.#idle = this.#idle.filter((other) => other !== child)
    }
    this.#all.add(child)
    return child.on('exit', discard).on('error', discard)
  }
}

/**
 * A child inherits Node's flags for loaders and memory limits, but not those that say which code to
 * run.
 */
function inheritableFlags(flags: readonly string[]): string[] {
  const namesCode = (flag = ''): boolean => /^(-e|-p|-pe|--eval|--print|--input-type)$/.test(flag)
  const isOwn = (flag: string): boolean =>
    /^--(eval=|print=|input-type=|inspect|test|watch)/.test(flag)
  return flags.filter(
    (flag, index) => !namesCode(flag) && !namesCode(flags[index - 1]) && !isOwn(flag),
  )
}

function forward(line: string, log: Logger): void {
  const { level, msg, ...fields } = JSON.parse(line)
  log[(levels.labels[level] ?? 'info') as Level](fields, msg)
}
