import type { Runtime } from '../base/runtime.js'
import { Wakeup } from '../base/wakeup.js'
import type { HandlerSpec } from '../job/handler-spec.js'
import type { Outcome } from '../zone/outcome.js'
import { Dispatcher } from './dispatcher/dispatcher.js'
import { PendingVisits } from './dispatcher/pending-visits.js'
import { Quarantine } from './dispatcher/quarantine.js'
import { ProcessPool } from './isolation/process-pool.js'
import { LeaseKeeper } from './leases/lease-keeper.js'
import { Scanner } from './scanner/scanner.js'
import { Scheduler } from './scheduler/scheduler.js'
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
  readonly scheduler: Scheduler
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
  const { handlers, leaseDuration } = settings
  const wakeup = new Wakeup(clock)
  const activity = new Activity(runtime)
  const scheduler = new Scheduler(settings, runtime.random)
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
    scheduler,
    work: (task): Promise<Outcome> =>
      isSuspect(task.item) ? quarantine.try(task, () => work(task)) : work(task),
    onChange: wakeup.notify,
  })
  const quarantine: Quarantine = new Quarantine(dispatcher, clock)
  const pendingVisits = new PendingVisits({
    clock,
    settings,
    keeper,
    scheduler,
    dispatcher,
    quarantine,
    hasSeveralSources,
  })
  const scanner = new Scanner({
    runtime,
    settings,
    scheduler,
    dispatcher,
    pendingVisits,
    heldBytes: keeper.heldBytes,
    wakeup,
  })
  return {
    wakeup,
    activity,
    scheduler,
    keeper,
    dispatcher,
    quarantine,
    pendingVisits,
    scanner,
    processes,
  }
}
