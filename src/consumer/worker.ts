import type { Runtime } from '../base/runtime.js'
import { traced } from '../base/tracing.js'
import { describeError } from '../job/describe-error.js'
import type { Handler } from '../job/handler.js'
import { judge, type Verdict } from '../job/retry-policy.js'
import { type Item, withFailure } from '../zone/item.js'
import { afterLostLease, type Outcome, released } from '../zone/outcome.js'
import type { Activity } from './activity.js'
import { Attempt } from './attempt.js'
import { BatchCall } from './batch-call.js'
import { invoke } from './invoke.js'
import type { ProcessPool } from './isolation/process-pool.js'
import type { Task } from './task.js'

export interface WorkerContext {
  readonly runtime: Runtime
  readonly activity: Activity
  readonly processes: ProcessPool
  readonly handlers: ReadonlyMap<string, Handler>
  /** How long an aborted handler is waited for. */
  grace(): number
}

/** Gives a worker's task its outcome. It stores those of the task's companions itself. */
export function work(task: Task, context: WorkerContext): Promise<Outcome> {
  const handler = context.handlers.get(task.item.type) as Handler
  return handler.kind === 'batch'
    ? processBatch(task, handler, context)
    : processItem(task, handler, context)
}

async function processBatch(
  first: Task,
  handler: Handler & { kind: 'batch' },
  context: WorkerContext,
): Promise<Outcome> {
  const batch = new BatchCall(handler.run, 1 + first.companions.length)
  const process = (task: Task): Promise<Outcome> => {
    task.batch = batch
    return processItem(task, handler, context).finally(() => batch.leave())
  }
  const [outcome] = await Promise.all([
    process(first),
    ...first.companions.map(async (task) => task.settle(await process(task))),
  ])
  return outcome
}

/**
 * Algorithm 3: processes one leased item, within its job type's time limit and retry policy. The
 * lease keeper extends the lease meanwhile, and stores the outcome. It never rejects.
 */
async function processItem(task: Task, handler: Handler, context: WorkerContext): Promise<Outcome> {
  const { runtime, activity, processes } = context
  const { retry, timeout } = handler.job.definition
  const limits = { timeout, grace: context.grace }
  let item: Item = task.item
  const skipped =
    item.record.traits && task.lease.source.cluster.features.skip(item, runtime.clock.now())
  if (skipped) return skipped

  for (let inlineRetries = 0; ; inlineRetries++) {
    if (task.interruption || !task.lease.stands) return released(item)
    const attempt = item.record.errorCount + 1
    task.attempt = attempt
    const startedAt = runtime.clock.now()
    activity.started(task)
    const ending = await new Attempt(task, item, runtime).run(
      (run) => traced(item.record.trace, run.context.item, () => invoke(handler, run, processes)),
      limits,
    )
    activity.finished(task, startedAt)
    if (task.stored) return task.stored
    if (ending.kind === 'succeeded') return ending.outcome

    const now = runtime.clock.now()
    if (ending.kind === 'interrupted') {
      runtime.log.warn(
        { ...task.logFields, attempt, reason: ending.reason.code },
        `interrupted: ${ending.reason.message}`,
      )
      const mayHaveBlocked = ending.reason.code === 'LEASE_LOST' && !task.lease.lapsedUnanswered
      return mayHaveBlocked ? afterLostLease(item, now) : released(item)
    }

    const error = describeError(ending.error)
    item = { ...item, record: withFailure(item.record, { at: now, attempt, ...error }) }
    const { record } = item
    const isUnusable = error.name === 'INVALID_PAYLOAD'
    const age = now - (record.revivedAt || record.enqueuedAt)
    const verdict: Verdict = isUnusable
      ? { next: 'give-up' }
      : judge(retry, { error: ending.error, attempt, inlineRetries, age }, runtime.random)
    // A parser's or a schema's message may quote the payload, which is never logged.
    const fields = { ...task.logFields, attempt, error: isUnusable ? { name: error.name } : error }

    activity.failed(task, ending.error, verdict.next !== 'give-up')
    if (verdict.next === 'give-up') {
      const discard = retry.discard && !isUnusable
      runtime.log.error(
        fields,
        discard ? 'item failed, and is discarded' : 'item failed, and is dead',
      )
      return discard ? { kind: 'complete', as: 'discarded', record } : { kind: 'dead', record }
    }
    runtime.log.warn(fields, 'item failed, and will be retried')
    if (verdict.next === 'retry-later')
      return { kind: 'requeue', record, vestsAt: now + verdict.delay }
  }
}
