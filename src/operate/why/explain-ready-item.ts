// Finds what keeps a ready item from starting. OBSTACLES is in the order in which an operator
// should mend them.

import { least, sum } from '../../base/collections.js'
import { show, showCount } from '../../base/show.js'
import { counted, showDuration, showRate } from '../../base/show-units.js'
import { wholeTokens } from '../../base/token-bucket.js'
import type { Heartbeat } from '../../consumer/fleet/fleet.js'
import type { Limits, NamespaceSettings, TenantSettings } from '../../namespace/settings.js'
import { Gate } from '../../tenant/limits/gate.js'
import type { Pointer } from '../../top-level/pointer.js'
import { type CountsByType, totalOf } from '../../zone/counts.js'
import type { Explanation } from './reasons.js'

/** Everything that decides whether a tenant's ready items start, read at one moment. */
export interface Situation {
  readonly now: number
  readonly counts: CountsByType
  /** With the namespace's defaults filled in. */
  readonly settings: TenantSettings
  readonly namespace: NamespaceSettings
  readonly pointer: Pointer | undefined
  readonly consumers: readonly Heartbeat[]
}

type Obstacle = (situation: Situation, type: string, waited: number) => Explanation | undefined

/** An item that has waited less than this needs no explaining. */
const NORMAL_WAIT = 1_000
/**
 * The fleet counts as busy from this fraction, since some workers are reserved for tenants that
 * have nothing running.
 */
const BUSY_FRACTION = 0.9

export function explainPause(
  { settings, namespace }: Situation,
  type: string,
): Explanation | undefined {
  if (settings.paused)
    return { reason: 'tenant-paused', message: 'The tenant is paused. Resume it.' }
  if (settings.types.get(type)?.paused)
    return {
      reason: 'type-paused',
      message: `The job type ${show(type)} is paused for this tenant. Resume it.`,
    }
  if (!namespace.types.get(type)?.paused) return undefined
  return {
    reason: 'type-paused-everywhere',
    message: `The job type ${show(type)} is paused for every tenant. Resume it.`,
  }
}

const missingConsumer: Obstacle = ({ consumers }, type) => {
  if (consumers.length === 0)
    return { reason: 'no-consumer', message: 'No consumer is running. Start one.' }
  if (handlersOf(consumers, type).length > 0) return undefined
  return {
    reason: 'no-handler',
    message: `No live consumer has a handler for ${show(type)} (${counted(consumers.length, 'consumer')} running). Start one that has.`,
  }
}

const brokenPointer: Obstacle = ({ pointer, now }) => {
  if (pointer === undefined)
    return {
      reason: 'no-pointer',
      message:
        'The tenant has no pointer, so no consumer can find its items. Run verify with repair.',
    }
  if (pointer.errorCount === 0) return undefined
  const wait = Math.max(0, least(pointer.turns, ({ vestsAt }) => vestsAt) - now)
  const next = Number.isFinite(wait) ? `, and the next is in ${showDuration(wait)}` : ''
  return {
    reason: 'pointer-backoff',
    message: `${counted(pointer.errorCount, 'visit')} to the tenant failed in a row${next}. The consumers' logs have the error.`,
  }
}

const tenantLimit: Obstacle = (situation, type) => {
  const { settings, counts } = situation
  return (
    limitReached(situation, undefined, settings, totalOf(counts).leased) ??
    limitReached(situation, type, settings.types.get(type) ?? {}, counts.get(type)?.leased ?? 0)
  )
}

function limitReached(
  { pointer, now }: Situation,
  type: string | undefined,
  limits: Limits,
  leased: number,
): Explanation | undefined {
  const { concurrency = Number.POSITIVE_INFINITY, rateLimit } = limits
  const scope = type === undefined ? '' : ` for ${show(type)}`
  if (leased >= concurrency)
    return {
      reason: 'concurrency-limit',
      message: `The tenant is at its concurrency limit of ${showCount(concurrency)}${scope}. Wait, or raise it.`,
    }
  const bucket = pointer?.buckets.find((each) => each.type === (type ?? ''))
  if (rateLimit === undefined || bucket === undefined) return undefined
  // With a high rate, a bucket that the last visit emptied already has a few tokens again.
  const isSpent =
    new Gate({ rateLimit }, 0, bucket, now).room === 0 ||
    (wholeTokens(bucket) === 0 && now - bucket.at < NORMAL_WAIT)
  if (!isSpent) return undefined
  return {
    reason: 'rate-limit',
    message: `The tenant is at its rate limit of ${showRate(rateLimit)}${scope}. Wait, or raise it.`,
  }
}

const busyWorkers: Obstacle = ({ consumers, counts }, type) => {
  const withHandler = handlersOf(consumers, type)
  const [busy, workers] = [
    sum(withHandler, ({ running }) => running),
    sum(withHandler, ({ capacity }) => capacity),
  ]
  if (busy < workers * BUSY_FRACTION) return undefined
  return {
    reason: 'workers-busy',
    message: `${showCount(busy)} of the ${counted(workers, 'worker')} that can run ${show(type)} are busy, and the tenant has ${counted(totalOf(counts).leased, 'item')} leased. Add workers, or raise its weight.`,
  }
}

/**
 * Heartbeats do not say how much of a per-consumer limit is in use, so this is inferred from the
 * wait.
 */
const consumerLimit: Obstacle = ({ namespace }, type, waited) => {
  const { concurrency, rateLimit } = namespace.types.get(type) ?? {}
  const limits = [
    ...(concurrency && Number.isFinite(concurrency) ? [`${showCount(concurrency)} at once`] : []),
    ...(rateLimit && Number.isFinite(rateLimit.max) ? [showRate(rateLimit)] : []),
  ]
  if (limits.length === 0 || waited < NORMAL_WAIT) return undefined
  return {
    reason: 'consumer-limit',
    message: `Workers are free, but each consumer limits ${show(type)} to ${limits.join(' and ')}, over all tenants. Add consumers, or raise the limit.`,
  }
}

const OBSTACLES: readonly Obstacle[] = [
  explainPause,
  missingConsumer,
  brokenPointer,
  tenantLimit,
  busyWorkers,
  consumerLimit,
]

/** `waited` is how long the item, or the oldest of the type, has been ready. */
export function explainReady(situation: Situation, type: string, waited: number): Explanation {
  for (const obstacle of OBSTACLES) {
    const explanation = obstacle(situation, type, waited)
    if (explanation) return explanation
  }
  const hint =
    waited < NORMAL_WAIT
      ? ''
      : ' If it is not moving, look for a limit in the options of its handler.'
  return {
    reason: 'ready',
    message: `Nothing stored holds ${show(type)} back: it has been ready for ${showDuration(waited)}, and waits its turn.${hint}`,
  }
}

function handlersOf(consumers: readonly Heartbeat[], type: string): Heartbeat[] {
  return consumers.filter(({ types }) => types.includes(type))
}
