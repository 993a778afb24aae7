import { isOutage } from '../../base/errors.js'
import { isDirective } from '../../job/directive.js'
import type { HandlerSpec } from '../../job/handler-spec.js'
import { UnusablePayload } from '../../job/unusable-payload.js'
import { Fenced } from '../../tenant/fence.js'
import type { EncodedPayload } from '../../tenant/item-origin.js'
import { readTenant } from '../../tenant/transactions.js'
import { COMPLETE, type Outcome } from '../../zone/outcome.js'
import type { ProcessPool } from '../isolation/process-pool.js'
import { leaseLost, type Task } from '../shared/task.js'
import type { Attempt } from './attempt.js'

/**
 * A handler as it is called for one item. For a batch handler, `run` adds the item to a
 * `BatchCall`.
 */
export type ItemHandler =
  | (HandlerSpec & { readonly kind: 'plain' | 'transactional' | 'isolated' })
  | {
      readonly kind: 'batch-member'
      readonly job: HandlerSpec['job']
      run(payload: unknown, attempt: Attempt): Promise<unknown>
    }

/** Loads and decodes the payload, and calls the handler. Rejects with what the handler threw. */
export async function invoke(
  handler: ItemHandler,
  attempt: Attempt,
  processes: ProcessPool,
): Promise<Outcome> {
  const { task, context } = attempt
  const { record } = task.item
  const encoded = record.chunkedBytes === 0 ? record : await fetchPayload(task)
  const fields = record.traits && featureContext(task)
  if (fields) Object.assign(context, fields instanceof Promise ? await fields : fields)
  const decode = (): unknown => {
    attempt.begin()
    return handler.job.decode(encoded)
  }
  if (handler.kind === 'transactional') return runAndStore(handler, decode, attempt)

  const decoded = decode()
  const payload = decoded instanceof Promise ? await decoded : decoded
  if (attempt.abortReason) throw attempt.abortReason
  return conclude(handler, attempt, await call(handler, payload, attempt, processes))
}

function call(
  handler: Exclude<ItemHandler, { kind: 'transactional' }>,
  payload: unknown,
  attempt: Attempt,
  processes: ProcessPool,
): unknown {
  switch (handler.kind) {
    case 'plain':
      return handler.run(payload, attempt.context)
    case 'batch-member':
      return handler.run(payload, attempt)
    case 'isolated':
      return processes.run(
        handler,
        payload,
        attempt,
        attempt.task.lease.source.cluster.features.wantsResult(attempt.item),
      )
  }
}

async function fetchPayload(task: Task): Promise<EncodedPayload> {
  const payload = await task.lease.source.loadPayload(task)
  // If the item was cancelled meanwhile, its lease is gone too, and this outcome changes nothing.
  if (payload === undefined) throw new UnusablePayload('part of it is missing')
  return { encoding: task.item.record.encoding, payload }
}

function featureContext({ item, lease }: Task): object | Promise<object> {
  const { cluster } = lease.source
  return cluster.features.contextFor(item, (body) =>
    readTenant({ cluster, keys: lease.keys }, body),
  )
}

/** The outcome of an item whose handler has returned `value`. */
function conclude(
  { job }: ItemHandler,
  { item, task }: Attempt,
  value: unknown,
): Outcome | Promise<Outcome> {
  if (!item.record.traits && !isDirective(value)) return COMPLETE
  const { cluster } = task.lease.source
  return cluster.features.conclude({ item, value, job, origin: cluster, keys: task.lease.keys })
}

/** The handler's writes and the item's outcome commit together, under the lease. */
async function runAndStore(
  handler: HandlerSpec & { kind: 'transactional' },
  decode: () => unknown,
  attempt: Attempt,
): Promise<Outcome> {
  const { task } = attempt
  let thrownByHandler: unknown
  try {
    task.stored = await task.lease.source.completeWith(task, async (open) => {
      if (task.interruption) throw task.interruption
      const payload = await decode()
      if (attempt.abortReason) throw attempt.abortReason
      const value = await open((tx) => handler.run(payload, tx, attempt.context)).catch(
        (error: unknown) => {
          thrownByHandler = error
          throw error
        },
      )
      if (attempt.abortReason) throw attempt.abortReason
      return conclude(handler, attempt, value)
    })
  } catch (error) {
    // Neither an outage nor a tenant's move is the item's fault, so neither uses up an attempt.
    if ((isOutage(error) || error instanceof Fenced) && error !== thrownByHandler)
      task.interrupt(error)
    throw error
  }
  if (task.stored) return task.stored
  task.interrupt(leaseLost())
  throw task.interruption
}
