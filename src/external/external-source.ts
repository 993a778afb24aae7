import { sleep } from '../base/clock.js'
import { hasCode } from '../base/errors.js'
import type {
  FlushResult,
  LeasedTask,
  PendingLease,
  RunInTransaction,
  Source,
  SourceConsumer,
} from '../consumer/shared/source.js'
import type { Visit, VisitResult } from '../consumer/shared/visit.js'
import { type Cluster, TenantScope } from '../tenant/tenant-scope.js'
import type { Outcome } from '../zone/outcome.js'
import { completeInStore } from './complete-in-store.js'
import { ExternalVisit } from './external-visit.js'
import type { ExternalParts } from './leasing.js'

const RETRY_DELAY = 10

/** The zones that lie in an external store, as one consumer sees them. */
export class ExternalSource<Client> implements Source {
  readonly cluster: Cluster
  readonly #parts: ExternalParts<Client>
  readonly #user: SourceConsumer

  constructor(cluster: Cluster, parts: ExternalParts<Client>, user: SourceConsumer) {
    this.cluster = cluster
    this.#parts = parts
    this.#user = user
  }

  /** Each visit has its own transaction, since a conflict means undoing leases in the other store. */
  async visit(visits: readonly Visit[]): Promise<(VisitResult | undefined)[]> {
    const results = await Promise.allSettled(visits.map((visit) => this.#visit(visit)))
    const visited = results.map((result) =>
      result.status === 'fulfilled' ? result.value : undefined,
    )
    const failure = results.find((result) => result.status === 'rejected')
    // Items that were leased must reach the consumer, even if another visit failed. A failed visit
    // leaves its pointer due.
    if (failure && visited.every((result) => !result?.items.length)) throw failure.reason
    return visited
  }

  flush(lease: PendingLease): Promise<FlushResult> {
    return this.#parts.leasing.flush(lease, this.#user.holder)
  }

  /** A payload always comes with its item. */
  async loadPayload({ item }: LeasedTask): Promise<Buffer> {
    return item.record.payload
  }

  completeWith(
    task: LeasedTask,
    body: (open: RunInTransaction) => Promise<Outcome>,
  ): Promise<Outcome | undefined> {
    return completeInStore(this.#parts, task, body)
  }

  async #visit(visit: Visit): Promise<VisitResult | undefined> {
    const { cluster } = this
    const { pointers, leasing } = this.#parts
    const { tenant } = visit
    let attempt: ExternalVisit | undefined
    // If the hand-back fails too, the leases expire, which uses none of the items' attempts either.
    const undo = async (): Promise<void> => {
      const leases = attempt?.requested ?? []
      attempt = undefined
      if (leases.length === 0) return
      await leasing.handBack(tenant, leases).catch(() => {})
      // The hand-back leaves a wake note. Wait, or the visit that the note causes would conflict
      // with the next attempt too.
      await sleep(cluster.runtime.clock, RETRY_DELAY * (1 + cluster.runtime.random()))
    }
    try {
      return await cluster.db.write(
        async (tx) => {
          await undo()
          const scope = new TenantScope({ cluster, keys: pointers.keysOf(tenant) }, tx)
          attempt = new ExternalVisit(this.#parts, this.#user, scope, visit)
          return attempt.run()
        },
        { maxConflicts: 1 },
      )
    } catch (error) {
      await undo()
      if (hasCode(error, 'TRANSACTION_CONFLICT')) return undefined
      throw error
    }
  }
}
