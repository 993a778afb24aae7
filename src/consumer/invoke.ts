import { isOutage } from '../base/errors.js'
import type { Handler, TransactionalHandlerFunction } from '../job/handler.js'
import { UnusablePayload } from '../job/job.js'
import { Fenced } from '../tenant/fence.js'
import type { EncodedPayload } from '../tenant/new-item.js'
import type { Attempt } from './attempt.js'
import type { ProcessPool } from './isolation/process-pool.js'
import { leaseLost, type Task } from './task.js'

/** Gives the handler its payload, in the way that its kind needs. Rejects with what it threw. */
export async function invoke(
  handler: Handler,
  attempt: Attempt,
  processes: ProcessPool,
): Promise<void> {
  const { record } = attempt.task.item
  const encoded = record.chunkedBytes === 0 ? record : await fetchPayload(attempt.task)
  const decode = async (): Promise<unknown> => {
    attempt.begin()
    const payload = await handler.job.decode(encoded)
    if (attempt.abortReason) throw attempt.abortReason
    return payload
  }
  if (handler.kind === 'plain') await handler.run(await decode(), attempt.context)
  else if (handler.kind === 'isolated') await processes.run(handler.module, await decode(), attempt)
  else await runAndComplete(handler.run, decode, attempt)
}

async function fetchPayload(task: Task): Promise<EncodedPayload> {
  const payload = await task.lease.source.loadPayload(task)
  // If the item was cancelled meanwhile, its lease is gone too, and this outcome changes nothing.
  if (payload === undefined) throw new UnusablePayload('part of it is missing')
  return { encoding: task.item.record.encoding, payload }
}

/** The handler's writes and the item's completion commit together, under the lease. */
async function runAndComplete(
  run: TransactionalHandlerFunction<unknown>,
  decode: () => Promise<unknown>,
  attempt: Attempt,
): Promise<void> {
  const { task } = attempt
  let thrownByHandler: unknown
  try {
    task.isCompleted = await task.lease.source.completeWith(task, async (open) => {
      if (task.interruption) throw task.interruption
      const payload = await decode()
      await open((tx) => run(payload, tx, attempt.context)).catch((error: unknown) => {
        thrownByHandler = error
        throw error
      })
      if (attempt.abortReason) throw attempt.abortReason
    })
  } catch (error) {
    // Neither an outage nor a move is the item's failure, and they must not use an attempt.
    if ((isOutage(error) || error instanceof Fenced) && error !== thrownByHandler)
      task.interrupt(error)
    throw error
  }
  if (task.isCompleted) return
  task.interrupt(leaseLost())
  throw task.interruption
}
