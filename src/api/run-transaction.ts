import { text } from '../base/checks.js'
import { QuickError } from '../base/errors.js'
import { InFlight } from '../base/in-flight.js'
import { LIMITS } from '../base/limits.js'
import { Sequence } from '../base/sequence.js'
import { QueueZone } from '../pull-queue/queue-zone.js'
import { TenantData } from '../tenant/data.js'
import { type Enqueued, enqueueItems } from '../tenant/enqueue/enqueue.js'
import type { TenantBody, TenantScope } from '../tenant/tenant-scope.js'
import { prefetchIds } from '../zone/enqueue.js'
import type { TenantTransaction } from './job.js'
import { type Draft, JobEnqueuer } from './job-enqueuer.js'

export const queueName = text(LIMITS.nameBytes)

/** Runs the app's code on one attempt of a transaction, and fails if it left a call unfinished. */
export async function runTransaction<T>(
  scope: TenantScope,
  body: (tx: TenantTransaction) => T | Promise<T>,
): Promise<T> {
  const tx = new OpenTransaction(scope)
  try {
    const result = await body(tx)
    if (tx.isBusy)
      throw notAwaited('was still under way when its transaction ended, so nothing was committed')
    return result
  } finally {
    await tx.end()
  }
}

function notAwaited(fault: string): QuickError {
  return new QuickError(
    'NOT_AWAITED',
    `An enqueue, a read or a queue operation ${fault}. Await it inside the transaction`,
  )
}

class OpenTransaction extends JobEnqueuer implements TenantTransaction {
  readonly data: TenantData
  readonly #scope: TenantScope
  /**
   * Each call reads and then writes, so calls that the app makes at once must run one at a time.
   */
  readonly #sequence = new Sequence()
  /** Includes reads of `data`: app code that is still waiting for a read may enqueue afterwards. */
  readonly #calls = new InFlight()
  #hasEnded = false

  constructor(scope: TenantScope) {
    super(scope.cluster, scope.keys)
    this.#scope = scope
    this.data = new TenantData(scope.tx, scope.keys.data, this.#calls)
  }

  get isBusy(): boolean {
    return this.#calls.size > 0
  }

  get native(): unknown {
    return this.#scope.tx.native
  }

  queue<T>(name: string): QueueZone<T> {
    const { cluster, tx, keys } = this.#scope
    const zone = { tx, keys: keys.queue(queueName(name, 'name')) }
    return new QueueZone(cluster, (operation) => this.#inSequence(() => operation(zone)))
  }

  /**
   * Lets unfinished calls finish in this attempt, so that they raise no second, unhandled error.
   */
  end(): Promise<void> {
    this.#hasEnded = true
    return this.#calls.idle()
  }

  protected store({ items, validate }: Draft): Promise<Enqueued[]> {
    if (this.#sequence.isBusy) prefetchIds(this.#scope.jobs, items)
    return this.#inSequence(async () => {
      await validate?.()
      return enqueueItems(this.#scope, items)
    })
  }

  protected inScope<T>(body: TenantBody<T>): Promise<T> {
    return this.#inSequence(() => body(this.#scope))
  }

  #inSequence<T>(call: () => Promise<T>): Promise<T> {
    if (this.#hasEnded)
      throw notAwaited('began after its transaction had ended, and stored nothing')
    return this.#calls.track(this.#sequence.run(call))
  }
}
