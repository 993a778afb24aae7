import { type Check, oneOf } from './checks.js'

export interface ItemEvent {
  readonly tenant: string
  readonly type: string
  readonly id: string
  /** Counts from 1. */
  readonly attempt: number
}

/** What a consumer tells its listeners. Times are in milliseconds. */
export interface ConsumerEvents {
  /** The consumer visited a tenant's pointer, which had been due for `waited`. */
  readonly visited: { readonly tenant: string; readonly waited: number; readonly items: number }
  /** Another consumer got to a pointer first. */
  readonly conflict: { readonly tenant: string }
  /** An attempt began, `waited` after its item vested. */
  readonly started: ItemEvent & { readonly waited: number }
  /** An attempt ended, in whatever way, and its worker is free. */
  readonly finished: ItemEvent & { readonly duration: number }
  /** An attempt threw or timed out. */
  readonly failed: ItemEvent & { readonly error: unknown; readonly willRetry: boolean }
  /** An item's completion is stored. */
  readonly completed: ItemEvent
  /** An item's death is stored. */
  readonly dead: ItemEvent
  /** An item was cancelled, or its lease ran out, while this consumer held it. */
  readonly leaseLost: ItemEvent
}

/** A connection's own events, and those of all its consumers. */
export interface QuickEvents extends ConsumerEvents {
  /** This connection committed new items. */
  readonly enqueued: { readonly tenant: string; readonly type: string; readonly count: number }
}

const CONSUMER_EVENTS = [
  'visited',
  'conflict',
  'started',
  'finished',
  'failed',
  'completed',
  'dead',
  'leaseLost',
] as const

export const consumerEventName: Check<keyof ConsumerEvents> = oneOf(...CONSUMER_EVENTS)
export const quickEventName: Check<keyof QuickEvents> = oneOf(...CONSUMER_EVENTS, 'enqueued')
