import type { FailureCode } from '../../shared/failure.js'
import type { Question } from './monitor.js'
import type { WorkSettings } from './serve.js'

/** A child's one argument, as JSON. */
export interface ChildSetup {
  readonly settings: WorkSettings
  readonly supervisorPid: number
}

/**
 * Sent as messages rather than signals, so that a child which the terminal has also signalled gets
 * each step once.
 */
export type ShutdownStep = 'drain' | 'abort'

export type ToChild = ShutdownStep | { readonly question: Question }

export type FromChild =
  | { readonly quick: 'ready' }
  | { readonly quick: 'failed'; readonly code: FailureCode; readonly message: string }
  | { readonly quick: 'answer'; readonly question: Question; readonly answer: unknown }
