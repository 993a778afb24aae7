import { Failure } from './failure.js'

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const
export type StopSignal = (typeof STOP_SIGNALS)[number]

/**
 * Signals this close together count as one. A Ctrl-C arrives twice when a launcher such as npx
 * forwards the signal that the whole process group got.
 */
export const DUPLICATE_SIGNAL_WINDOW = 100

/**
 * Calls `listener` on SIGINT or SIGTERM instead of exiting, until the returned function is called.
 */
export function onStopSignal(listener: (signal: StopSignal) => void): () => void {
  for (const signal of STOP_SIGNALS) process.on(signal, listener)
  return () => {
    for (const signal of STOP_SIGNALS) process.off(signal, listener)
  }
}

export function interrupted(signal: StopSignal): Failure {
  return new Failure(signal, `Stopped by ${signal}`)
}

/**
 * Aborts on the first stop signal, so that a command can report or clean up before it exits. A
 * second signal kills the process.
 */
export function interruption(): AbortSignal {
  const controller = new AbortController()
  const stopListening = onStopSignal((signal) => {
    controller.abort(interrupted(signal))
    setTimeout(stopListening, DUPLICATE_SIGNAL_WINDOW)
  })
  return controller.signal
}
