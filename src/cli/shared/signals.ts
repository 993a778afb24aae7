import { Failure } from './failure.js'

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const
export type StopSignal = (typeof STOP_SIGNALS)[number]

/** One Ctrl-C arrives twice when a launcher such as npx passes on what the whole group got. */
export const ECHO_WINDOW = 100

/** Replaces the default of dying at once, until the function returned is called. */
export function onStopSignal(listener: (signal: StopSignal) => void): () => void {
  for (const signal of STOP_SIGNALS) process.on(signal, listener)
  return () => {
    for (const signal of STOP_SIGNALS) process.off(signal, listener)
  }
}

export function interrupted(signal: StopSignal): Failure {
  return new Failure(signal, `Stopped by ${signal}`)
}

/** Aborts on a stop signal, for a command with something to say or remove first. A second kills. */
export function interruption(): AbortSignal {
  const controller = new AbortController()
  const stopListening = onStopSignal((signal) => {
    controller.abort(interrupted(signal))
    setTimeout(stopListening, ECHO_WINDOW)
  })
  return controller.signal
}
