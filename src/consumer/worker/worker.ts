// The worker (the paper's Algorithm 3). The dispatcher calls `processItem` for a leased item. Each
// `Attempt` calls the handler through `invoke`, under a timeout and an abort signal. After a
// failure, the retry policy chooses an in-line retry, a requeue with backoff, or giving up. The
// worker returns an `Outcome`, and the lease keeper stores it. Only a transactional handler's
// outcome is stored here, in the handler's own transaction.

import type { QuickError } from '../../base/errors.js'
import type { Runtime } from '../../base/runtime.js'
import { traced } from '../../base/tracing.js'
import { describeError } from '../../job/describe-error.js'
import type { HandlerSpec } from '../../job/handler-spec.js'
import { decideRetry, type RetryDecision, type RetryPolicy } from '../../job/retry-policy.js'
import { type Failure, type Item, withFailure } from '../../zone/item.js'
import { afterLostLease, handedBack, type Outcome, released } from '../../zone/outcome.js'
import type { ProcessPool } from '../isolation/process-pool.js'
import type { Activity } from '../shared/activity.js'
import type { Task } from '../shared/task.js'
import { Attempt } from './attempt.js'
import { type ItemHandler, invoke } from './invoke.js'

export interface WorkerContext {
  readonly runtime: Runtime
  readonly activity: Activity
  readonly processes: ProcessPool
  readonly handlers: ReadonlyMap<string, HandlerSpec>
  /** How long an aborted handler is waited for. */
  grace(): number
}

/**
 * Algorithm 3: processes one leased item, within its job type's time limit and retry policy. The
 * lease keeper extends the lease meanwhile, and stores the outcome. It never rejects.
 */
export async function processItem(
  task: Task,
  handler: ItemHandler,
  context: WorkerContext,
): Promise<Outcome> {
  const { runtime, activity, processes, grace } = context
  const { job } = handler
  const { features } = task.lease.source.cluster
  // Adds the job type's traits, since the producer may not have had the type's definition.
  let item = job.featureOptions ? features.tag(task.item, {}, job) : task.item
  const skipped = features.skip(item, runtime.clock)
  if (skipped) return skipped

  for (let inlineRetries = 0; ; inlineRetries++) {
    if (task.interruption || !task.lease.isValid)
      return inlineRetries === 0 ? handedBack(item) : released(item)
    const attempt = new Attempt(task, item, runtime)
    const startedAt = activity.started(task)
    const result = await attempt.run(
      () =>
        traced(item.record.trace, attempt.context.item, () => invoke(handler, attempt, processes)),
      { timeout: job.definition.timeout, grace },
    )
    activity.finished(task, startedAt)
    if (task.stored) return task.stored
    if (result.kind === 'succeeded') return result.outcome
    if (result.kind === 'interrupted') return afterInterruption(attempt, result.reason, context)

    const failure = {
      at: runtime.clock.now(),
      attempt: task.attempt,
      ...describeError(result.error),
    }
    item = { ...item, record: withFailure(item.record, failure) }
    const outcome = afterFailure(
      task,
      { item, failure, error: result.error, inlineRetries },
      job.definition.retry,
      context,
    )
    if (outcome) return outcome
  }
}

function afterInterruption(
  { task, item }: Attempt,
  reason: QuickError,
  { runtime }: WorkerContext,
): Outcome {
  runtime.log.warn({ ...task.event, reason: reason.code }, `interrupted: ${reason.message}`)
  // In a batch, the lease that was lost may be another item's.
  const mayHaveBlocked = task.interruption?.code === 'LEASE_LOST' && !task.lease.lapsedAwaitingStore
  return mayHaveBlocked
    ? afterLostLease(item, task.lease.blame, runtime.clock.now())
    : released(item)
}

interface Failed {
  /** With the failure in its record. */
  readonly item: Item
  readonly failure: Failure
  readonly error: unknown
  readonly inlineRetries: number
}

/** Applies the retry policy. Undefined means an in-line retry: another attempt at once. */
function afterFailure(
  task: Task,
  { item: { record }, failure, error, inlineRetries }: Failed,
  retry: RetryPolicy,
  { runtime, activity }: WorkerContext,
): Outcome | undefined {
  const { at, attempt, ...description } = failure
  const isUnusable = failure.name === 'INVALID_PAYLOAD'
  const age = at - (record.revivedAt || record.enqueuedAt)
  const verdict: RetryDecision = isUnusable
    ? { next: 'give-up' }
    : decideRetry(retry, { error, attempt, inlineRetries, age }, runtime.random)
  // A parser's or a schema's message may quote the payload, which is never logged.
  const fields = { ...task.event, error: isUnusable ? { name: failure.name } : description }

  activity.failed(task, error, verdict.next !== 'give-up')
  if (verdict.next !== 'give-up') {
    runtime.log.warn(fields, 'item failed, and will be retried')
    return verdict.next === 'retry-later'
      ? { kind: 'requeue', record, vestsAt: at + verdict.delay }
      : undefined
  }
  const discard = retry.discard && !isUnusable
  runtime.log.error(fields, discard ? 'item failed, and is discarded' : 'item failed, and is dead')
  return discard ? { kind: 'complete', as: 'discarded', record } : { kind: 'dead', record }
}
