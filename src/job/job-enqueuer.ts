import { anything, invalid, options } from '../base/checks.js'
import { duration } from '../base/duration.js'
import { QuickError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { showCount } from '../base/show.js'
import type { Enqueued } from '../tenant/enqueue.js'
import { ITEM_OPTIONS, newItem } from '../tenant/new-item.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { ItemOrigin } from '../tenant/tenant-route.js'
import type { Item } from '../zone/item.js'
import { bytesToEnqueue } from '../zone/transaction-bytes.js'
import { validate } from './codec.js'
import { job as checkJob, type Job, type JobDefinition } from './job.js'
import type { EnqueueEntry, EnqueueOptions, Enqueuer } from './tenant-transaction.js'

const ENQUEUE_OPTIONS = { ...ITEM_OPTIONS, dedupeFor: duration() }
const enqueueOptions = options(ENQUEUE_OPTIONS)
const enqueueEntry = options({ payload: anything, ...ENQUEUE_OPTIONS })

/** Items that have passed every check but their schema's, which may be asynchronous. */
export interface Draft {
  readonly items: readonly Item[]
  /** To be awaited before the items are stored, if the job type has a schema. */
  readonly validate?: () => Promise<void>
}

/** Checks and encodes what is enqueued. A subclass says which transaction stores it. */
export abstract class JobEnqueuer implements Enqueuer {
  readonly #origin: ItemOrigin
  readonly #keys: TenantKeys

  /** @internal */
  constructor(origin: ItemOrigin, keys: TenantKeys) {
    this.#origin = origin
    this.#keys = keys
  }

  /** @internal */
  protected abstract store(draft: Draft): Promise<Enqueued[]>

  async enqueue<Input, Output>(
    job: Job<Input, Output>,
    payload: NoInfer<Input>,
    given?: EnqueueOptions,
  ): Promise<Enqueued> {
    const { name, definition } = checkJob(job, 'job')
    const item = newItem(
      this.#origin,
      name,
      job.encode(payload, 'payload'),
      enqueueOptions(given, 'options'),
    )
    const [result] = await this.store(draft(definition, [item], () => 'payload'))
    return result as Enqueued
  }

  async enqueueMany<Input, Output>(
    job: Job<Input, Output>,
    entries: readonly EnqueueEntry<NoInfer<Input>>[],
  ): Promise<Enqueued[]> {
    const { name, definition } = checkJob(job, 'job')
    if (!Array.isArray(entries))
      throw invalid('entries', 'an array of { payload, ...options }', entries)
    if (entries.length > LIMITS.enqueueItems)
      throw tooMany(entries.length, LIMITS.enqueueItems, 'items')
    const payloadName = (index: number): string => `entries[${index}].payload`
    let bytes = 0
    const items = Array.from(entries, (entry, index) => {
      const checked = enqueueEntry(entry ?? null, `entries[${index}]`)
      const item = newItem(
        this.#origin,
        name,
        job.encode(checked.payload, payloadName(index)),
        checked,
      )
      bytes += bytesToEnqueue(this.#keys.jobs, item)
      if (bytes > LIMITS.enqueueBytes)
        throw tooMany(bytes, LIMITS.enqueueBytes, 'bytes or more, with their keys')
      return item
    })
    return this.store(draft(definition, items, payloadName))
  }
}

function draft(
  { schema, codec }: JobDefinition,
  items: readonly Item[],
  payloadName: (index: number) => string,
): Draft {
  if (schema === undefined) return { items }
  return {
    items,
    // On the stored form, which is what the handler gets: the caller's object may have changed.
    async validate() {
      for (const [index, { record }] of items.entries())
        await validate(schema, codec.decode(record.payload), payloadName(index))
    },
  }
}

function tooMany(amount: number, limit: number, unit: string): QuickError {
  return new QuickError(
    'TRANSACTION_TOO_LARGE',
    `enqueueMany was given ${showCount(Math.ceil(amount))} ${unit}, and the limit is ${showCount(limit)}. ` +
      'It is one transaction: split the entries over several calls',
  )
}
