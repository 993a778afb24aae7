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

/** Processes a task and its companions on one worker. It settles the companions itself. */
export async function processBatch(
  first: Task,
  { job, run }: HandlerSpec & { kind: 'batch' },
  context: WorkerContext,
): Promise<Outcome> {
  const call = new BatchCall(run, 1 + first.companions.length)
  const handler: ItemHandler = {
    kind: 'batch-member',
    job,
    run: (payload, attempt) => call.join(payload, attempt),
  }
  const process = (task: Task): Promise<Outcome> =>
    processItem(task, handler, context).finally(() => call.leave())
  const [outcome] = await Promise.all([
    process(first),
    ...first.companions.map(async (task) => task.settle(await process(task))),
  ])
  return outcome
}

/**
 * Gathers the attempts of some items into one call of a batch handler. Each item still has its own
 * attempt, signal and retry policy, and those that are retried in line meet in a further call.
 */
class BatchCall {
  readonly #run: BatchFunction
  #expected: number
  #gathered: Member[] = []

  constructor(run: BatchFunction, size: number) {
    this.#run = run
    this.#expected = size
  }

  /** Settles as the handler says for this item. */
  join(payload: unknown, attempt: Attempt): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const entry = Object.assign(attempt.context, { payload })
      this.#gathered.push({ attempt, entry, resolve, reject })
      this.#callIfComplete()
    })
  }

  /** An item has its outcome, and will not join again. */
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
      passOnAbort(members, outcomes !== undefined)
      for (const [index, { resolve, reject }] of members.entries()) {
        const outcome = outcomes?.[index]
        if (outcome?.status === 'rejected') reject(outcome.reason)
        else resolve(outcome?.value)
      }
    } catch (error) {
      passOnAbort(members, false)
      for (const { reject } of members) reject(error)
    }
  }
}

/**
 * A handler that has seen any entry's signal abort may have left the whole call early. Then only an
 * item that was not aborted itself, and has an outcome of its own, is known to have been handled.
 */
function passOnAbort(members: readonly Member[], hasOutcomes: boolean): void {
  const reason = members.find(({ attempt }) => attempt.seenAbortReason)?.attempt.seenAbortReason
  if (reason === undefined) return
  for (const { attempt } of members) if (attempt.abortReason || !hasOutcomes) attempt.giveUp(reason)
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

/** The tasks that each need a worker. The others of a batch go along with its first. A suspect goes alone. */
export function withCompanions(
  tasks: readonly Task[],
  handlers: ReadonlyMap<string, HandlerSpec>,
): Task[] {
  const open = new Map<string, Task[]>()
  return tasks.filter((task) => {
    const { type } = task.item
    const size = itemsPerCall(handlers.get(type))
    if (size === 1 || isSuspect(task.item)) return true
    const companions = open.get(type)
    if (companions && companions.length < size - 1) {
      companions.push(task)
      return false
    }
    const own: Task[] = []
    task.companions = own
    open.set(type, own)
    return true
  })
}
