import { anything, options, text } from '../../base/checks.js'
import { type Duration, duration } from '../../base/duration.js'
import { decodeJson, encodeJson } from '../../base/json.js'
import { LIMITS } from '../../base/limits.js'
import { asBuffer } from '../../base/records.js'
import { type Directive, isDirective } from '../../job/directive.js'
import type { Return } from '../../tenant/feature-hooks.js'
import { BLOCKED, type Item } from '../../zone/item.js'
import type { Outcome } from '../../zone/outcome.js'
import { withTraits } from '../traits.js'
import { snoozeOf } from './keys.js'

/** Saved state travels in the item's record, which must fit in a lease. */
export const STATE_BYTES = 8_192

export interface SnoozeOptions {
  /** JSON, of up to 8 KB. The next run gets it as `resumed.state`. */
  readonly state?: unknown
}

export interface WaitOptions extends SnoozeOptions {
  /** When to go on without the signal. By default the wait has no end. */
  readonly timeout?: Duration
}

/** What a handler is told when its item has snoozed or waited. */
export interface Resumed {
  readonly state: unknown
  /** The signal that ended the wait. */
  readonly signal?: { readonly name: string; readonly payload: unknown }
  /** Whether a wait ended without its signal. */
  readonly timedOut: boolean
}

interface Snooze extends Directive {
  readonly '~quick': 'snooze' | 'waitFor'
  readonly delay: number | undefined
  readonly signal: string
  readonly state: Uint8Array
}

export const signalName = text(LIMITS.idBytes)
const snoozeOptions = options({ state: anything })
const waitOptions = options({ state: anything, timeout: duration() })

/** Return this from a handler to give up the worker, and be run again later. It uses no attempt. */
export function snooze(delay: Duration, given?: SnoozeOptions): Directive {
  const state = encodeJson(snoozeOptions(given, 'options').state, 'options.state', STATE_BYTES)
  return {
    '~quick': 'snooze',
    delay: duration()(delay, 'delay'),
    signal: '',
    state,
  } satisfies Snooze as Directive
}

/** Like `snooze`, until the tenant is sent a signal of this name. One that was sent earlier counts. */
export function waitFor(signal: string, given?: WaitOptions): Directive {
  const { state, timeout } = waitOptions(given, 'options')
  const saved = encodeJson(state, 'options.state', STATE_BYTES)
  return {
    '~quick': 'waitFor',
    delay: timeout,
    signal: signalName(signal, 'signal'),
    state: saved,
  } satisfies Snooze as Directive
}

export function concludeSnooze(outcome: Outcome, { item, value, origin }: Return): Outcome {
  if (!isDirective(value) || !['snooze', 'waitFor'].includes(value['~quick'])) return outcome
  const { delay, signal, state } = value as Snooze
  const since = origin.runtime.clock.now()
  const until = delay === undefined ? BLOCKED : since + delay
  const { record } = withTraits(item, { snooze: { state, signal, since, until } })
  // Reset `lostLeases`, or a few deploys would make an item that snoozes for days look like poison.
  return { kind: 'requeue', record: { ...record, lostLeases: 0, revivedAt: until }, vestsAt: until }
}

export function resumedFrom(item: Item): { resumed: Resumed } | undefined {
  const trait = snoozeOf(item)
  if (trait === undefined) return undefined
  const { state, signal: name, received, payload } = trait
  const resumed = { state: decodeJson(asBuffer(state)), timedOut: name !== '' && !received }
  return {
    resumed: received
      ? { ...resumed, signal: { name, payload: decodeJson(asBuffer(payload)) } }
      : resumed,
  }
}
