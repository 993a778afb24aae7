import { type Draft, JobEnqueuer } from '../api/job-enqueuer.js'
import type { Check } from '../base/checks.js'
import { groupBy } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { FeatureSet } from '../features/feature-set.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import type { Item } from '../zone/item.js'
import type { GuardedStore } from './guarded-store.js'
import { toExternal } from './item-record.js'
import type { ExternalParts } from './leasing.js'
import type { Pointers } from './pointers.js'

const refuse: Check<never> = (_, name) => {
  throw unsupported(name)
}

/** Knows the options of the features that live in the queue's own store, only to refuse them. */
const REFUSALS = new FeatureSet([
  {
    name: 'refusals',
    id: -1,
    options: {
      dedupeFor: refuse,
      unique: refuse,
      orderKey: refuse,
      expiresAt: refuse,
      expiresIn: refuse,
    },
    tag: (_item, _options, { name }) => refuse(undefined, `The keep of job type ${show(name)}`),
  },
])

export function unsupported(
  what: string,
  remedy = 'Use a tenant of quick.tenant() for that',
): QuickError {
  return new QuickError(
    'INVALID_ARGUMENT',
    `${what} is not available for items in this external store. ${remedy}`,
  )
}

/** Checks and encodes items for an external store. A subclass says how they get there. */
export abstract class StoreEnqueuer extends JobEnqueuer {
  constructor(pointers: Pointers, tenant: string) {
    const { runtime, uids } = pointers
    super({ runtime, uids, features: REFUSALS }, pointers.keysOf(tenant))
  }

  /** Returns the ids that were free. No two of `items` have the same id. */
  protected abstract insert(items: readonly Item[]): Promise<readonly string[]>

  protected async store({ items, validate }: Draft): Promise<Enqueued[]> {
    await validate?.()
    const distinct = Array.from(groupBy(items, ({ id }) => id).values(), ([first]) => first as Item)
    const created = new Set(distinct.length > 0 ? await this.insert(distinct) : [])
    return items.map(({ id }) => ({ id, created: created.delete(id) }))
  }

  protected inScope<T>(): Promise<T> {
    return Promise.reject(unsupported('A flow or a signal'))
  }
}

/**
 * Enqueues in a transaction of the external store. `OutboxRelay` writes the pointer after the
 * commit.
 */
export class OutboxEnqueuer<Client> extends StoreEnqueuer {
  readonly #store: GuardedStore<Client>
  readonly #tenant: string
  readonly #client: Client

  constructor({ store, pointers }: ExternalParts<Client>, tenant: string, client: Client) {
    super(pointers, tenant)
    this.#store = store
    this.#tenant = tenant
    this.#client = client
  }

  protected async insert(items: readonly Item[]): Promise<readonly string[]> {
    const { outbox } = this.#store.unguarded
    if (outbox === undefined)
      throw unsupported('An enqueue inside a transaction', 'The store needs an outbox for that')
    await this.#store.open()
    return outbox.insert(this.#client, this.#tenant, items.map(toExternal))
  }
}
