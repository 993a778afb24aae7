import { invalid } from '../../base/checks.js'
import type { AttemptContext, BatchFunction } from '../../job/handler-spec.js'
import { type HandlerSpec, itemsPerCall } from '../../job/handler-spec.js'
import type { Outcome } from '../../zone/outcome.js'
import { isSuspect } from '../shared/suspects.js'
import type { Task } from '../shared/task.js'
import type { Attempt } from './attempt.js'
import type { ItemHandler } from './invoke.js'
import { processItem, type WorkerContext } from './worker.js'

interface Member {
  readonly attempt: Attempt
  readonly entry: AttemptContext & { payload: unknown }
  resolve(value: unknown): void
  reject(error: unknown): void
}

/**
 * Processes `first` and its `restOfBatch` on one worker. Returns the outcome of `first`, and
 * settles the other tasks itself.
 */
export async function processBatch(
  first: Task,
  { job, run }: HandlerSpec & { kind: 'batch' },
  context: WorkerContext,
): Promise<Outcome> {
  const call = new BatchCall(run, 1 + first.restOfBatch.length)
  const handler: ItemHandler = {
    kind: 'batch-member',
    job,
    run: (payload, attempt) => call.join(payload, attempt),
  }
  const process = (task: Task): Promise<Outcome> =>
    processItem(task, handler, context).finally(() => call.leave())
  const [outcome] = await Promise.all([
    process(first),
    ...first.restOfBatch.map(async (task) => task.settle(await process(task))),
  ])
  return outcome
}

/**
 * Gathers the attempts of several items into one call of a batch handler. Each item still has its
 * own attempt, signal and retry policy. Items that are retried in line share a further call.
 */
class BatchCall {
  readonly #run: BatchFunction
  #expected: number
  #gathered: Member[] = []

  constructor(run: BatchFunction, size: number) {
    this.#run = run
    this.#expected = size
  }

  /** Adds an item to the next call. Resolves or rejects with the handler's result for that item. */
  join(payload: unknown, attempt: Attempt): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const entry = Object.assign(attempt.context, { payload })
      this.#gathered.push({ attempt, entry, resolve, reject })
      this.#callIfComplete()
    })
  }

  /** Called when an item has its outcome, and so will not `join` again. */
  leave(): void {
    this.#expected--
    this.#callIfComplete()
  }

  #callIfComplete(): void {
    if (this.#gathered.length > 0 && this.#gathered.length >= this.#expected)
      void this.#call(this.#gathered.splice(0))
  }

  async #call(members: readonly Member[]): Promise<void> {
    try {
      const outcomes = checked(await this.#run(members.map(({ entry }) => entry)), members.length)
      propagateAbort(members, outcomes !== undefined)
      for (const [index, { resolve, reject }] of members.entries()) {
        const outcome = outcomes?.[index]
        if (outcome?.status === 'rejected') reject(outcome.reason)
        else resolve(outcome?.value)
      }
    } catch (error) {
      propagateAbort(members, false)
      for (const { reject } of members) reject(error)
    }
  }
}

/**
 * If the handler has read a signal that aborted, it may have left the whole call early. An item is
 * then known to be handled only if its own signal did not abort and the handler returned a result
 * for it. Every other item is aborted.
 */
function propagateAbort(members: readonly Member[], hasOutcomes: boolean): void {
  const reason = members.find(({ attempt }) => attempt.seenAbortReason)?.attempt.seenAbortReason
  if (reason === undefined) return
  for (const { attempt } of members)
    if (attempt.abortReason || !hasOutcomes) attempt.abortAsSeen(reason)
}

function checked(
  returned: unknown,
  size: number,
): readonly PromiseSettledResult<unknown>[] | undefined {
  if (returned === undefined) return undefined
  const isOutcome = (value: unknown): boolean =>
    ['fulfilled', 'rejected'].includes(Object(value).status)
  if (Array.isArray(returned) && returned.length === size && Array.from(returned).every(isOutcome))
    return returned
  throw invalid(
    "A batch handler's result",
    `nothing, or ${size} outcomes such as Promise.allSettled gives`,
    returned,
  )
}

/**
 * Returns the tasks that each need a worker. For a batch handler that is the first task of each
 * batch, with the others in its `restOfBatch`. A suspect is never batched.
 */
export function groupIntoBatches(
  tasks: readonly Task[],
  handlers: ReadonlyMap<string, HandlerSpec>,
): Task[] {
  const open = new Map<string, Task[]>()
  return tasks.filter((task) => {
    const { type } = task.item
    const size = itemsPerCall(handlers.get(type))
    if (size === 1 || isSuspect(task.item)) return true
    const restOfBatch = open.get(type)
    if (restOfBatch && restOfBatch.length < size - 1) {
      restOfBatch.push(task)
      return false
    }
    const own: Task[] = []
    task.restOfBatch = own
    open.set(type, own)
    return true
  })
}
