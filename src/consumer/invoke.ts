import { isOutage } from '../base/errors.js'
import type { Handler, TransactionalHandlerFunction } from '../job/handler.js'
import { UnusablePayload } from '../job/job.js'
import { runTransaction } from '../job/run-transaction.js'
import type { Cluster } from '../tenant/cluster.js'
import type { EncodedPayload } from '../tenant/new-item.js'
import { writeTenant } from '../tenant/tenant-scope.js'
import { completeAlone } from '../zone/batch-lease.js'
import { loadPayload } from '../zone/payload.js'
import type { Attempt } from './attempt.js'
import type { ProcessPool } from './isolation/process-pool.js'
import { leaseLost, type Task } from './task.js'

export interface Invoker {
  readonly cluster: Cluster
  readonly processes: ProcessPool
}

/** Gives the handler its payload, in the way that its kind needs. Rejects with what it threw. */
export async function invoke(
  { cluster, processes }: Invoker,
  handler: Handler,
  attempt: Attempt,
): Promise<void> {
  const { record } = attempt.task.item
  const encoded = record.chunkedBytes === 0 ? record : await fetchPayload(cluster, attempt.task)
  const decode = async (): Promise<unknown> => {
    attempt.begin()
    const payload = await handler.job.decode(encoded)
    if (attempt.abortReason) throw attempt.abortReason
    return payload
  }
  if (handler.kind === 'plain') await handler.run(await decode(), attempt.context)
  else if (handler.kind === 'isolated') await processes.run(handler.module, await decode(), attempt)
  else await runAndComplete(cluster, handler.run, decode, attempt)
}

async function fetchPayload({ db }: Cluster, { item, lease }: Task): Promise<EncodedPayload> {
  const payload = await db.read((tx) => loadPayload({ tx, keys: lease.keys.jobs }, item))
  // If the item was cancelled meanwhile, its lease is gone too, and this outcome changes nothing.
  if (payload === undefined) throw new UnusablePayload('part of it is missing')
  return { encoding: item.record.encoding, payload }
}

/** The handler's writes and the item's completion commit together, under the lease. */
async function runAndComplete(
  cluster: Cluster,
  run: TransactionalHandlerFunction<unknown>,
  decode: () => Promise<unknown>,
  attempt: Attempt,
): Promise<void> {
  const { task } = attempt
  let thrownByHandler: unknown
  try {
    await writeTenant({ cluster, keys: task.lease.keys }, async (scope) => {
      const [stands] = await Promise.all([
        completeAlone(scope.jobs, task.lease.stored, cluster.runtime.clock.now()),
        scope.wakeIfCapped(),
      ])
      if (!stands) task.interrupt(leaseLost())
      if (task.interruption) throw task.interruption
      const payload = await decode()
      await runTransaction(scope, (tx) => run(payload, tx, attempt.context)).catch(
        (error: unknown) => {
          thrownByHandler = error
          throw error
        },
      )
      if (attempt.abortReason) throw attempt.abortReason
    })
  } catch (error) {
    // An outage is not the item's failure, and must not use an attempt.
    if (isOutage(error) && error !== thrownByHandler) task.interrupt(error)
    throw error
  }
  task.isCompleted = true
}
