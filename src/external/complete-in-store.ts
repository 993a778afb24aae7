import type { TenantTransaction } from '../api/job.js'
import type { Draft } from '../api/job-enqueuer.js'
import { QuickError } from '../base/errors.js'
import { InFlight } from '../base/in-flight.js'
import type { LeasedTask, RunInTransaction } from '../consumer/shared/source.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import type { Item } from '../zone/item.js'
import type { Outcome } from '../zone/outcome.js'
import { OutboxEnqueuer, unsupported } from './enqueuer.js'
import type { GuardedStore } from './guarded-store.js'
import { ItemLeasing } from './item-leasing.js'
import type { ExternalParts } from './leasing.js'

type TransactionalHandler = (tx: TenantTransaction) => unknown

/** Thrown to roll the transaction back when the consumer no longer holds the item. */
class LeaseEnded extends Error {}

/** Runs a transactional handler in a transaction of the external store, which also removes its item. */
export async function completeInStore<Client>(
  parts: ExternalParts<Client>,
  task: LeasedTask,
  body: (open: RunInTransaction) => Promise<Outcome>,
): Promise<Outcome | undefined> {
  const { store, leasing } = parts
  const { unguarded } = store
  if (unguarded.transact === undefined || !(leasing instanceof ItemLeasing)) {
    // Fail as the handler would, so that the item ends up dead and is not leased again for ever.
    return body(() => Promise.reject(unsupported('A transactional handler', 'Use a plain handler')))
  }
  // A handler that its worker has given up on must not keep its transaction open.
  const abandoned = task.done().then(() => Promise.reject(new LeaseEnded()))
  abandoned.catch(() => {})
  let hasBegun = false
  let isCommitting = false
  try {
    const outcome = await unguarded.transact(async (client) => {
      hasBegun = true
      const tx = new StoreTransaction(parts, task, client)
      const outcome = await Promise.race([body((handler) => tx.run(handler)), abandoned])
      await tx.removeItem()
      isCommitting = true
      return outcome
    })
    leasing.afterOutcomes(task.tenant, [outcome])
    return outcome
  } catch (error) {
    if (error instanceof LeaseEnded) return undefined
    if (hasBegun && !isCommitting) throw error
    throw store.failure(error, isCommitting ? 'COMMIT_UNKNOWN' : 'STORE_UNAVAILABLE')
  }
}

class StoreTransaction<Client> extends OutboxEnqueuer<Client> implements TenantTransaction {
  readonly native: Client
  readonly #store: GuardedStore<Client>
  readonly #task: LeasedTask
  readonly #calls = new InFlight()
  #removal: Promise<void> | undefined
  #hasEnded = false

  constructor(parts: ExternalParts<Client>, task: LeasedTask, client: Client) {
    super(parts, task.tenant, client)
    this.native = client
    this.#store = parts.store
    this.#task = task
  }

  get data(): never {
    throw unsupported('tx.data', 'Use tx.native')
  }

  queue(): never {
    throw unsupported('tx.queue()', 'Use tx.native')
  }

  async run(handler: TransactionalHandler): Promise<unknown> {
    try {
      const value = await handler(this)
      if (this.#calls.size > 0) throw notAwaited()
      return value
    } finally {
      this.#hasEnded = true
      await this.#calls.idle()
    }
  }

  /**
   * Call this as late as possible: from then on, the store may lock the item against lease
   * renewals.
   */
  removeItem(): Promise<void> {
    this.#removal ??= this.#remove()
    return this.#removal
  }

  protected override store(draft: Draft): Promise<Enqueued[]> {
    return this.#hasEnded ? Promise.reject(notAwaited()) : this.#calls.track(super.store(draft))
  }

  protected override async insert(items: readonly Item[]): Promise<readonly string[]> {
    // So that a handler can enqueue its successor under the same id.
    if (items.some(({ id }) => id === this.#task.item.id)) await this.removeItem()
    return super.insert(items)
  }

  async #remove(): Promise<void> {
    const { tenant, item, lease } = this.#task
    const removal = { id: item.id, version: lease.stored.id, next: undefined }
    const removed = await this.#store.unguarded
      .update(tenant, [removal], this.native)
      .catch((error: unknown) => Promise.reject(this.#store.failure(error, 'STORE_UNAVAILABLE')))
    if (removed.length === 0) throw new LeaseEnded()
  }
}

function notAwaited(): QuickError {
  return new QuickError(
    'NOT_AWAITED',
    'An enqueue outlasted its transactional handler, and stored nothing. Await it inside the handler',
  )
}
