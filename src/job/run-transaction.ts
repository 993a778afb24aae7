import { text } from '../base/checks.js'
import { QuickError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { Sequence } from '../base/sequence.js'
import { TenantData } from '../tenant/data.js'
import { type Enqueued, enqueueItems } from '../tenant/enqueue.js'
import { QueueZone } from '../tenant/queue-zone.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import { prefetchIds } from '../zone/enqueue.js'
import { type Draft, JobEnqueuer } from './job-enqueuer.js'
import type { TenantTransaction } from './tenant-transaction.js'

export const queueName = text(LIMITS.nameBytes)

/** Runs the app's code on one attempt of a transaction, and fails if it left a call unfinished. */
export async function runTransaction<T>(
  scope: TenantScope,
  body: (tx: TenantTransaction) => T | Promise<T>,
): Promise<T> {
  const calls = new Sequence()
  const tx = new OpenTransaction(scope, calls)
  try {
    const result = await body(tx)
    if (calls.isBusy)
      throw notAwaited('was still under way when its transaction ended, so nothing was committed')
    return result
  } finally {
    // Unfinished calls run on into this attempt, so that they raise no second, unhandled error.
    tx.end()
    if (calls.isBusy) await calls.run(async () => {})
  }
}

function notAwaited(fault: string): QuickError {
  return new QuickError(
    'NOT_AWAITED',
    `An enqueue or a queue operation ${fault}. Await it inside the transaction`,
  )
}

class OpenTransaction extends JobEnqueuer implements TenantTransaction {
  readonly data: TenantData
  readonly #scope: TenantScope
  /** Each call reads and then writes, so calls that are awaited together must take turns. */
  readonly #calls: Sequence
  #hasEnded = false

  constructor(scope: TenantScope, calls: Sequence) {
    super(scope)
    this.#scope = scope
    this.#calls = calls
    this.data = new TenantData(scope.tx, scope.keys.data)
  }

  get native(): unknown {
    return this.#scope.tx.native
  }

  queue<T>(name: string): QueueZone<T> {
    const { cluster, tx, keys } = this.#scope
    const zone = { tx, keys: keys.queue(queueName(name, 'name')) }
    return new QueueZone(cluster, (operation) => this.#inTurn(() => operation(zone)))
  }

  end(): void {
    this.#hasEnded = true
  }

  protected store({ items, validate }: Draft): Promise<Enqueued[]> {
    if (this.#calls.isBusy) prefetchIds(this.#scope.jobs, items)
    return this.#inTurn(async () => {
      await validate()
      return enqueueItems(this.#scope, items)
    })
  }

  #inTurn<T>(call: () => Promise<T>): Promise<T> {
    if (this.#hasEnded)
      throw notAwaited('began after its transaction had ended, and stored nothing')
    return this.#calls.run(call)
  }
}
