// A consumer runs the paper's three algorithms in one process. The scanner (`scanner/`) selects due
// pointers. A manager (`manager/`) visits each: it leases items and requeues the pointer. The
// dispatcher (`scheduler/`) gives the items to workers (`worker/`), which run the handlers. The
// lease keeper (`leases/`) renews the leases and stores the outcomes.
//
// `assemble.ts` connects those parts, and `shared/` has the types that pass between them. This file
// starts and stops them, and joins the fleet (`fleet/`) of each source: a cluster or an external
// store.

import { callable, options } from '../base/checks.js'
import { settlesWithin, sleep } from '../base/clock.js'
import { type Duration, duration } from '../base/duration.js'
import { QuickError } from '../base/errors.js'
import type { Listener } from '../base/events.js'
import { type ConsumerEvents, consumerEventName } from '../base/queue-events.js'
import { randomToken } from '../base/random.js'
import type { Runtime } from '../base/runtime.js'
import { describeError } from '../job/describe-error.js'
import type { NamespaceSettings } from '../namespace/settings.js'
import { assemble, type ConsumerParts } from './assemble.js'
import { Membership } from './fleet/membership.js'
import { SourceScanner } from './scanner/source-scanner.js'
import type { ConsumerSettings } from './shared/settings.js'
import type { SourceOpener } from './shared/source.js'

export interface StopOptions {
  /** How long running handlers may go on. The default is 30 seconds. */
  readonly timeout?: Duration
}

export interface ConsumerStatus {
  /** False while no cluster is in reach, and once `stop()` has been called. */
  readonly ready: boolean
  readonly running: number
  /** How many workers the consumer has. */
  readonly capacity: number
  /** Whether this is the elected in-order scanner of any cluster. */
  readonly inOrder: boolean
  /** Attempts to take a pointer, and how many of them another consumer won. */
  readonly pointers: { readonly attempted: number; readonly lost: number }
}

export const DEFAULT_STOP_TIMEOUT = 30_000
export const stopOptions = options({ timeout: duration() })

const REJOIN_INTERVAL = 1_000

/** A scanner, a pool of managers and a pool of workers, serving every tenant of a namespace. */
export class Consumer {
  readonly id: string
  readonly #runtime: Runtime
  readonly #settings: ConsumerSettings
  readonly #parts: ConsumerParts
  readonly #memberships: Membership[] = []
  readonly #membershipsEnded: Promise<unknown>[] = []
  readonly #stopping = new AbortController()
  readonly #leaving = new AbortController()
  readonly #onStopped: () => void
  #grace: number
  #stopped: Promise<void> | undefined
  #endWait: (() => void) | undefined

  /** @internal */
  constructor(runtime: Runtime, settings: ConsumerSettings, onStopped: () => void) {
    this.id = randomToken(runtime.random, 12)
    this.#runtime = runtime
    this.#settings = settings
    this.#grace = settings.abortGrace
    this.#parts = assemble(runtime, settings, {
      grace: () => this.#grace,
      hasSeveralSources: () => this.#memberships.length > 1,
    })
    this.#onStopped = onStopped
  }

  /**
   * Resolves once the consumer has joined any of the sources. It keeps trying the others.
   * @internal
   */
  async start(sources: readonly SourceOpener[]): Promise<void> {
    const joins = sources.map((open) => ({ open, joined: this.#join(open) }))
    await Promise.any(joins.map(({ joined }) => joined)).catch(({ errors }: AggregateError) => {
      this.#onStopped()
      throw errors[0]
    })
    for (const { open, joined } of joins) void this.#keepJoining(open, joined)
    void this.#parts.scanner.run(this.#stopping.signal)
  }

  /** @internal */
  serve(open: SourceOpener): void {
    void this.#keepJoining(open, this.#join(open))
  }

  /**
   * Returns a function that removes the listener. If a listener throws, the error is only logged.
   */
  on<Name extends keyof ConsumerEvents>(
    name: Name,
    listener: (event: ConsumerEvents[Name]) => unknown,
  ): () => void {
    consumerEventName(name, 'event')
    return this.#parts.activity.events.on(name, callable<Listener<unknown>>()(listener, 'listener'))
  }

  status(): ConsumerStatus {
    const { scheduler, activity } = this.#parts
    return {
      ready:
        this.#memberships.some(({ isConnected }) => isConnected) && !this.#stopping.signal.aborted,
      running: scheduler.running.length,
      capacity: this.#settings.concurrency,
      inOrder: this.#memberships.some(({ inOrder }) => inOrder),
      pointers: { ...activity.pointers },
    }
  }

  /**
   * Takes no more work, hands back the items that have not started, and waits for running handlers
   * and their outcomes. Shortly before the timeout it aborts the handlers' signals. It always
   * resolves by the timeout.
   */
  async stop(given?: StopOptions): Promise<void> {
    const { timeout = DEFAULT_STOP_TIMEOUT } = stopOptions(given, 'options')
    const { clock } = this.#runtime
    const { keeper, processes } = this.#parts
    const reason = new QuickError('CONSUMER_STOPPED', 'The consumer is stopping')
    this.#stopped ??= new Promise((resolve) => {
      this.#endWait = resolve
      void this.#drain().then(resolve)
    })
    // Half of the margin is for handlers to react, and half for handing their items back.
    const margin = Math.min(timeout / 4, 2 * this.#grace)
    const interrupt = clock.after(timeout - margin, () => {
      this.#grace = Math.min(this.#grace, margin / 2)
      keeper.interruptAll(reason)
    })
    await settlesWithin(clock, timeout, this.#stopped)
    interrupt.cancel()
    // A later call with a shorter timeout also ends the wait of an earlier one.
    this.#endWait?.()
    this.#leaving.abort()
    keeper.abandon(reason)
    processes.close()
    this.#onStopped()
  }

  async #drain(): Promise<void> {
    const { dispatcher, quarantine, pendingVisits, keeper } = this.#parts
    this.#stopping.abort()
    dispatcher.close()
    quarantine.close()
    await pendingVisits.idle()
    await keeper.emptied()
    this.#leaving.abort()
    await Promise.all(this.#membershipsEnded)
  }

  async #join(open: SourceOpener): Promise<void> {
    const { id } = this
    const settings = this.#settings
    const { scheduler, activity, pendingVisits, scanner, keeper, wakeup } = this.#parts
    const onSettings = (all: NamespaceSettings): void => scheduler.configure(all)
    let handledInFleet: ReadonlySet<string> = new Set()
    const isHandled = (type: string): boolean => handledInFleet.has(type)
    const source = await open({
      holder: id,
      settings,
      onSettings,
      isHandled,
      isUnreachable: (source) => keeper.isUnreachable(source),
      onDied: (tenant, died) => activity.died(tenant, died),
      stopping: this.#stopping.signal,
    })
    if (this.#stopping.signal.aborted) return
    const ledger = scheduler.openLedger()
    const membership: Membership = new Membership({
      id,
      cluster: source.cluster,
      settings,
      report: () => ({
        running: scheduler.running.length,
        busiest: scheduler.busiest(),
        ...activity.rates(),
      }),
      virtualTimeOf: (type) => ledger.virtualTimeOf(type),
      onHeartbeat(all, live) {
        handledInFleet = new Set(live.flatMap(({ types }) => types))
        ledger.peers = membership.peers
        for (const { types, virtualTimes } of live)
          for (const [index, type] of types.entries())
            if (virtualTimes[index] && settings.handlers.has(type))
              ledger.raise(type, virtualTimes[index])
        onSettings(all)
        wakeup.notify()
      },
    })
    const joined = membership.beat()
    const { signal } = this.#leaving
    this.#membershipsEnded.push(
      joined.then(
        () => Promise.all([membership.run(signal), source.tend?.(signal)]),
        () => {},
      ),
    )
    await joined
    this.#memberships.push(membership)
    if (!this.#stopping.signal.aborted)
      scanner.add(
        new SourceScanner(source, membership, {
          settings,
          scheduler,
          ledger,
          pendingVisits,
          activity,
          wakeup,
        }),
      )
  }

  async #keepJoining(open: SourceOpener, first: Promise<void>): Promise<void> {
    const { clock, log } = this.#runtime
    const { signal } = this.#stopping
    for (let joined = first; ; joined = this.#join(open)) {
      try {
        return await joined
      } catch (error) {
        if (!signal.aborted)
          log.warn({ error: describeError(error) }, 'could not join a cluster; trying again')
      }
      await sleep(clock, REJOIN_INTERVAL, signal)
      if (signal.aborted) return
    }
  }
}
