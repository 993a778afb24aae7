import { sum } from '../base/collections.js'
import { hasCode, type QuickError } from '../base/errors.js'
import { Batcher } from '../store/batcher.js'
import type { Item } from '../zone/item.js'
import { bytesToEnqueue } from '../zone/transaction-bytes.js'
import type { Cluster } from './cluster.js'
import { type Enqueued, enqueueItems } from './enqueue.js'
import { Fenced } from './fence.js'
import type { TenantKeys } from './tenant-keys.js'
import { type TenantScope, writeTenants } from './tenant-scope.js'

const BATCH_BYTES = 500_000
const BATCH_CALLS = 500

interface Call {
  readonly keys: TenantKeys
  readonly items: readonly Item[]
}

/** A refusal is a result, so that a tenant at its cap does not fail the batch for the others. */
type Answer = Enqueued[] | QuickError

/** Enqueues outside any transaction of the app's. Calls made together share a commit. */
export class SharedEnqueue {
  readonly #batcher: Batcher<Call, Answer>

  constructor(cluster: Cluster) {
    this.#batcher = new Batcher({
      clock: cluster.runtime.clock,
      concurrency: 4,
      share: ({ keys, items }) =>
        Math.max(
          1 / BATCH_CALLS,
          sum(items, (item) => bytesToEnqueue(keys.jobs, item)) / BATCH_BYTES,
        ),
      run: (calls) => writeTenants(cluster, calls, answer),
    })
  }

  async enqueue(keys: TenantKeys, items: readonly Item[]): Promise<Enqueued[]> {
    const answer = await this.#batcher.submit({ keys, items })
    if (Array.isArray(answer)) return answer
    throw answer
  }
}

async function answer(scope: TenantScope, calls: readonly Call[]): Promise<Answer[]> {
  try {
    const results = await enqueueItems(
      scope,
      calls.flatMap(({ items }) => items),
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
