import { sum } from '../../base/collections.js'
import { hasCode, type QuickError } from '../../base/errors.js'
import { type Batch, Batcher } from '../../store/batcher.js'
import type { Item } from '../../zone/item.js'
import { bytesToEnqueue } from '../../zone/transaction-bytes.js'
import { Fenced } from '../fence.js'
import type { TenantKeys } from '../tenant-keys.js'
import type { Cluster, TenantScope } from '../tenant-scope.js'
import { writeTenants } from '../transactions.js'
import {
  type EnqueueChecks,
  type Enqueued,
  enqueueItems,
  enqueueResults,
  enqueueWithoutReads,
} from './enqueue.js'
import { IndexEntryCache } from './index-entry-cache.js'

const BATCH_BYTES = 500_000
const BATCH_CALLS = 500

interface Call {
  readonly keys: TenantKeys
  readonly items: readonly Item[]
  readonly bytes: number
}

/** A refusal is returned, not thrown, so that a tenant at its cap does not fail the whole batch. */
type Answer = Enqueued[] | QuickError

/** Enqueues outside any transaction of the app's. Calls made together share a commit. */
export class SharedEnqueue {
  readonly #cluster: Cluster
  readonly #batcher: Batcher<Call, Answer>
  readonly #indexEntries: IndexEntryCache

  constructor(cluster: Cluster) {
    this.#cluster = cluster
    this.#indexEntries = new IndexEntryCache(cluster)
    this.#batcher = new Batcher({
      clock: cluster.runtime.clock,
      concurrency: 4,
      tenantOf: ({ keys }) => keys.name,
      share: ({ bytes }) => Math.max(1 / BATCH_CALLS, bytes / BATCH_BYTES),
      // An item with an id, a unique key or an ordering key is indexed. Any other reads nothing.
      mayConflict: ({ items }) => items.some(({ indexed }) => indexed),
      run: (calls, batch) => this.#commit(calls, batch),
    })
  }

  async enqueue(keys: TenantKeys, items: readonly Item[]): Promise<Enqueued[]> {
    const bytes = sum(items, (item) => bytesToEnqueue(keys.jobs, item))
    const answer = await this.#batcher.submit({ keys, items, bytes })
    if (Array.isArray(answer)) return answer
    throw answer
  }

  async #commit(calls: readonly Call[], batch: Batch): Promise<Answer[]> {
    const readVersion = this.#indexEntries.versionFor(calls)
    if (readVersion !== undefined) {
      try {
        return await writeTenants(this.#cluster, calls, answerWithoutReads, {
          ...batch,
          readVersion,
        })
      } catch (error) {
        this.#indexEntries.forget()
        if (!hasCode(error, 'TRANSACTION_CONFLICT', 'TRANSACTION_TOO_SLOW')) throw error
      }
    }
    return writeTenants(
      this.#cluster,
      calls,
      async (scope, own) => {
        const entry = this.#cluster.topLevel.readIndexEntry(scope.tx, scope.keys.name)
        const [, answers] = await Promise.all([
          this.#indexEntries.learn(scope, entry),
          answer(scope, own, { entry }),
        ])
        return answers
      },
      batch,
    )
  }
}

async function answer(
  scope: TenantScope,
  calls: readonly Call[],
  checks?: EnqueueChecks,
): Promise<Answer[]> {
  try {
    const [only, other] = calls as [Call, Call?]
    if (other === undefined) return [await enqueueItems(scope, only.items, checks)]
    const results = await enqueueItems(
      scope,
      calls.flatMap(({ items }) => items),
      checks,
    )
    return calls.map(({ items }) => results.splice(0, items.length))
  } catch (error) {
    if (error instanceof Fenced) return calls.map(() => error)
    if (!hasCode(error, 'BACKLOG_FULL')) throw error
    if (calls.length === 1) return [error]
    const answers: Answer[] = []
    for (const call of calls) answers.push(...(await answer(scope, [call])))
    return answers
  }
}

async function answerWithoutReads(scope: TenantScope, calls: readonly Call[]): Promise<Answer[]> {
  await enqueueWithoutReads(
    scope,
    calls.flatMap(({ items }) => items),
  )
  return calls.map(({ items }) => enqueueResults(items, items))
}
