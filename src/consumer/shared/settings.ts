import type { HandlerSpec } from '../../job/handler-spec.js'

export const DEFAULTS = {
  concurrency: 32,
  leaseDuration: 10_000,
  reserveFrac: 0.05,
  abortGrace: 1_000,
  maxHeldBytes: 32_000_000,
  managers: 4,
  peekMax: 2_000,
  selectionMax: 512,
  processingBound: 32,
  dequeueMax: 1_000,
  pollInterval: 1_000,
}

export interface ConsumerSettings extends Readonly<typeof DEFAULTS> {
  readonly handlers: ReadonlyMap<string, HandlerSpec>
  /** Each kind of source has its own default. */
  readonly minInactive?: number
  readonly selectionFrac?: number
}
