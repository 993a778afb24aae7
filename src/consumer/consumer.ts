import { Bell } from '../base/bell.js'
import { options } from '../base/checks.js'
import { settlesWithin } from '../base/clock.js'
import { type Duration, duration } from '../base/duration.js'
import { QuickError } from '../base/errors.js'
import { randomToken } from '../base/random.js'
import type { Cluster } from '../tenant/cluster.js'
import type { Outcome } from '../zone/outcome.js'
import type { ConsumerSettings } from './consumer-options.js'
import { Dispatcher } from './dispatcher.js'
import { Intake } from './intake.js'
import { ProcessPool } from './isolation/process-pool.js'
import { LeaseKeeper } from './lease-keeper.js'
import { ManagerPool } from './manager-pool.js'
import { Membership } from './membership.js'
import { isSuspect, Quarantine } from './quarantine.js'
import { Scanner } from './scanner.js'
import type { Task } from './task.js'
import { Throttles } from './throttles.js'
import { processItem, type WorkerContext } from './worker.js'

export interface StopOptions {
  /** How long running handlers may go on. The default is 30 seconds. */
  readonly timeout?: Duration
}

export interface ConsumerStatus {
  /** False while the store is out of reach, and once `stop()` has been called. */
  readonly ready: boolean
  readonly running: number
  /** Whether this is the elected in-order scanner. */
  readonly inOrder: boolean
  /** Attempts to take a pointer, and how many of them another consumer won. */
  readonly pointers: { readonly attempted: number; readonly lost: number }
}

export const DEFAULT_STOP_TIMEOUT = 30_000
export const stopOptions = options({ timeout: duration() })

/** A scanner, a pool of managers and a pool of workers, serving every tenant of a namespace. */
export class Consumer {
  readonly id: string
  readonly #cluster: Cluster
  readonly #managers: ManagerPool
  readonly #keeper: LeaseKeeper
  readonly #dispatcher: Dispatcher
  readonly #quarantine: Quarantine
  readonly #intake: Intake
  readonly #membership: Membership
  readonly #scanner: Scanner
  readonly #worker: WorkerContext
  readonly #stopping = new AbortController()
  readonly #leaving = new AbortController()
  readonly #onStopped: () => void
  #grace: number
  #membershipEnded: Promise<void> | undefined
  #stopped: Promise<void> | undefined
  #endWait: (() => void) | undefined

  /** @internal */
  constructor(cluster: Cluster, settings: ConsumerSettings, onStopped: () => void) {
    const { clock, random } = cluster.runtime
    const { handlers, concurrency, leaseDuration } = settings
    const id = randomToken(random, 12)
    const bell = new Bell(clock)
    const throttles = new Throttles(handlers, clock)
    const managers = new ManagerPool({
      cluster,
      holder: id,
      settings,
      onSettings: (all) => throttles.configure(all),
    })
    const keeper = new LeaseKeeper({ cluster, leaseDuration, onRoom: bell.ring })
    const dispatcher = new Dispatcher({
      clock,
      workers: concurrency,
      reserve: Math.floor(concurrency * settings.reserveFrac),
      work: (task) => this.#work(task),
      onLeave({ tenant, item }) {
        throttles.release(tenant, item.type)
        bell.ring()
      },
    })
    const quarantine = new Quarantine(dispatcher, clock)
    const intake = new Intake({
      clock,
      settings,
      managers,
      keeper,
      throttles,
      dispatcher,
      quarantine,
    })
    const membership = new Membership({
      id,
      cluster,
      settings,
      running: () => dispatcher.running,
      onBeat(all) {
        throttles.configure(all)
        bell.ring()
      },
    })
    this.id = id
    this.#cluster = cluster
    this.#managers = managers
    this.#keeper = keeper
    this.#dispatcher = dispatcher
    this.#quarantine = quarantine
    this.#intake = intake
    this.#membership = membership
    this.#scanner = new Scanner({ cluster, settings, standing: membership, intake, bell })
    this.#grace = settings.abortGrace
    this.#worker = { cluster, handlers, processes: new ProcessPool(), grace: () => this.#grace }
    this.#onStopped = onStopped
  }

  /** @internal */
  async start(): Promise<void> {
    const joined = this.#membership.beat()
    this.#membershipEnded = joined.then(
      () => this.#membership.run(this.#leaving.signal),
      this.#onStopped,
    )
    await joined
    if (!this.#stopping.signal.aborted) void this.#scanner.run(this.#stopping.signal)
  }

  status(): ConsumerStatus {
    return {
      ready: this.#membership.isInTouch && !this.#stopping.signal.aborted,
      running: this.#dispatcher.running,
      inOrder: this.#membership.inOrder,
      pointers: { ...this.#managers.pointers },
    }
  }

  /**
   * Takes no more work, hands back what has not started, and waits for running handlers and their
   * outcomes. Shortly before the timeout it aborts their signals. It always resolves by then.
   */
  async stop(given?: StopOptions): Promise<void> {
    const { timeout = DEFAULT_STOP_TIMEOUT } = stopOptions(given, 'options')
    const { clock } = this.#cluster.runtime
    const reason = new QuickError('CONSUMER_STOPPED', 'The consumer is stopping')
    this.#stopped ??= new Promise((resolve) => {
      this.#endWait = resolve
      void this.#drain().then(resolve)
    })
    // Half of the margin is for handlers to react, and half for handing their items back.
    const margin = Math.min(timeout / 4, 2 * this.#grace)
    const interrupt = clock.after(timeout - margin, () => {
      this.#grace = Math.min(this.#grace, margin / 2)
      this.#keeper.interruptAll(reason)
    })
    await settlesWithin(clock, timeout, this.#stopped)
    interrupt.cancel()
    // A later call with a shorter timeout also ends the wait of an earlier one.
    this.#endWait?.()
    this.#leaving.abort()
    this.#keeper.abandon(reason)
    this.#worker.processes.close()
    this.#onStopped()
  }

  async #drain(): Promise<void> {
    this.#stopping.abort()
    this.#dispatcher.close()
    this.#quarantine.close()
    await this.#intake.idle()
    await this.#keeper.emptied()
    this.#leaving.abort()
    await this.#membershipEnded
  }

  async #work(task: Task): Promise<void> {
    const process = (): Promise<Outcome> => processItem(task, this.#worker)
    task.settle(await (isSuspect(task.item) ? this.#quarantine.try(task, process) : process()))
  }
}
