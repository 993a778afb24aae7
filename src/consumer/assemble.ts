import type { Runtime } from '../base/runtime.js'
import { Wakeup } from '../base/wakeup.js'
import type { HandlerSpec } from '../job/handler-spec.js'
import type { Outcome } from '../zone/outcome.js'
import { ProcessPool } from './isolation/process-pool.js'
import { LeaseKeeper } from './leases/lease-keeper.js'
import { Scanner } from './scanner/scanner.js'
import { Dispatcher } from './scheduler/dispatcher.js'
import { PendingVisits } from './scheduler/pending-visits.js'
import { Quarantine } from './scheduler/quarantine.js'
import { Throttles } from './scheduler/throttles.js'
import { Activity } from './shared/activity.js'
import type { ConsumerSettings } from './shared/settings.js'
import { isSuspect } from './shared/suspects.js'
import type { Task } from './shared/task.js'
import { processBatch } from './worker/batch-call.js'
import { processItem, type WorkerContext } from './worker/worker.js'

/** The parts of a consumer that all its sources share. */
export interface ConsumerParts {
  readonly wakeup: Wakeup
  readonly activity: Activity
  readonly throttles: Throttles
  readonly keeper: LeaseKeeper
  readonly dispatcher: Dispatcher
  readonly quarantine: Quarantine
  readonly pendingVisits: PendingVisits
  readonly scanner: Scanner
  readonly processes: ProcessPool
}

export interface ConsumerState {
  /** How long an aborted handler is waited for. */
  grace(): number
  hasSeveralSources(): boolean
}

export function assemble(
  runtime: Runtime,
  settings: ConsumerSettings,
  { grace, hasSeveralSources }: ConsumerState,
): ConsumerParts {
  const { clock } = runtime
  const { handlers, concurrency, leaseDuration } = settings
  const wakeup = new Wakeup(clock)
  const activity = new Activity(runtime)
  const throttles = new Throttles(handlers, clock)
  const processes = new ProcessPool()
  const keeper = new LeaseKeeper({ runtime, leaseDuration, activity, onBytesFreed: wakeup.notify })
  const worker: WorkerContext = { runtime, handlers, processes, activity, grace }
  const work = (task: Task): Promise<Outcome> => {
    const handler = handlers.get(task.item.type) as HandlerSpec
    return handler.kind === 'batch'
      ? processBatch(task, handler, worker)
      : processItem(task, handler, worker)
  }
  const dispatcher = new Dispatcher({
    clock,
    workers: concurrency,
    reserve: Math.floor(concurrency * settings.reserveFrac),
    work: (task): Promise<Outcome> =>
      isSuspect(task.item) ? quarantine.try(task, () => work(task)) : work(task),
    onLeave({ tenant, item }) {
      throttles.release(tenant, item.type)
      wakeup.notify()
    },
  })
  const quarantine: Quarantine = new Quarantine(dispatcher, clock)
  const pendingVisits = new PendingVisits({
    clock,
    settings,
    keeper,
    throttles,
    dispatcher,
    quarantine,
    hasSeveralSources,
  })
  const scanner = new Scanner({ runtime, settings, pendingVisits, wakeup })
  return {
    wakeup,
    activity,
    throttles,
    keeper,
    dispatcher,
    quarantine,
    pendingVisits,
    scanner,
    processes,
  }
}
