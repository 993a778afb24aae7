import { anything, type Check, invalid, options } from '../base/checks.js'
import { ensure } from '../base/collections.js'
import { duration } from '../base/duration.js'
import { QuickError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { showCount } from '../base/show.js'
import { type EnqueuedFlow, prepareFlow } from '../features/flow/enqueue-flow.js'
import type { FlowNodes } from '../features/flow/graph.js'
import { prepareSignal, type SignalOptions } from '../features/wait/signals.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import { type CheckedItemOptions, ITEM_OPTIONS, newItem } from '../tenant/enqueue/new-item.js'
import type { EncodedPayload, ItemOrigin, ItemTagger, JobInfo } from '../tenant/item-origin.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { TenantBody } from '../tenant/tenant-scope.js'
import type { Item } from '../zone/item.js'
import { bytesToEnqueue } from '../zone/transaction-bytes.js'
import type { EnqueueEntry, EnqueueOptions } from './enqueue-options.js'
import type { Enqueuer } from './job.js'
import { job as checkJob, type Job } from './job.js'

const ENQUEUE_OPTIONS = { ...ITEM_OPTIONS, dedupeFor: duration() }

interface Checks {
  readonly options: Check<CheckedItemOptions>
  readonly entry: Check<CheckedItemOptions & { payload?: unknown }>
}

const checksByFeatures = new WeakMap<ItemTagger, Checks>()

function checksWith(features: ItemTagger): Checks {
  const all = { ...ENQUEUE_OPTIONS, ...(features.options as object) }
  return { options: options(all), entry: options({ payload: anything, ...all }) }
}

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

  /** @internal */
  protected abstract inScope<T>(body: TenantBody<T>): Promise<T>

  /**
   * Like `inScope`, for a body that takes time to prepare. It takes its place in the transaction now.
   * @internal
   */
  protected inScopeOnce<T>(prepared: Promise<TenantBody<T>>): Promise<T> {
    // If the call fails before its body runs, nothing else would hear of a refusal.
    prepared.catch(() => {})
    return this.inScope(async (scope) => (await prepared)(scope))
  }

  async enqueue<Input, Output>(
    job: Job<Input, Output>,
    payload: NoInfer<Input>,
    given?: EnqueueOptions<NoInfer<Input>>,
  ): Promise<Enqueued> {
    checkJob(job, 'job')
    const item = this.#newItem(
      job,
      job.encode(payload, 'payload'),
      this.#checks.options(given, 'options'),
    )
    const [result] = await this.store(draft(job, [item], () => 'payload'))
    return result as Enqueued
  }

  async enqueueMany<Input, Output>(
    job: Job<Input, Output>,
    entries: readonly EnqueueEntry<NoInfer<Input>>[],
  ): Promise<Enqueued[]> {
    checkJob(job, 'job')
    if (!Array.isArray(entries))
      throw invalid('entries', 'an array of { payload, ...options }', entries)
    if (entries.length > LIMITS.enqueueItems)
      throw tooMany(entries.length, LIMITS.enqueueItems, 'items')
    const payloadName = (index: number): string => `entries[${index}].payload`
    const checkEntry = this.#checks.entry
    let bytes = 0
    const items = Array.from(entries, (entry, index) => {
      const checked = checkEntry(entry ?? null, `entries[${index}]`)
      const item = this.#newItem(job, job.encode(checked.payload, payloadName(index)), checked)
      bytes += bytesToEnqueue(this.#keys.jobs, item)
      if (bytes > LIMITS.enqueueBytes)
        throw tooMany(bytes, LIMITS.enqueueBytes, 'bytes or more, with their keys')
      return item
    })
    return this.store(draft(job, items, payloadName))
  }

  async enqueueFlow<Inputs>(nodes: FlowNodes<Inputs>): Promise<EnqueuedFlow<keyof Inputs>> {
    return this.inScopeOnce(prepareFlow(this.#origin, this.#keys, nodes))
  }

  async signal(name: string, payload?: unknown, options?: SignalOptions): Promise<boolean> {
    return this.inScope(prepareSignal(name, payload, options))
  }

  get #checks(): Checks {
    const { features } = this.#origin
    return ensure(checksByFeatures, features, () => checksWith(features))
  }

  #newItem(job: JobInfo, payload: EncodedPayload, options: CheckedItemOptions): Item {
    const item = newItem(this.#origin, job.name, payload, options)
    return this.#origin.features.tag(item, options as Record<string, unknown>, job)
  }
}

function draft(
  job: Job<never, unknown>,
  items: readonly Item[],
  payloadName: (index: number) => string,
): Draft {
  if (job.definition.schema === undefined) return { items }
  return {
    items,
    async validate() {
      for (const [index, { record }] of items.entries())
        await job.validate(record, payloadName(index))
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
