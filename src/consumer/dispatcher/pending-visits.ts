import type { Clock } from '../../base/clock.js'
import { NEVER } from '../../base/clock.js'
import { InFlight } from '../../base/in-flight.js'
import type { StoredItem } from '../../zone/item.js'
import type { LeaseKeeper } from '../leases/lease-keeper.js'
import type { Grant } from '../scheduler/load.js'
import type { Scheduler } from '../scheduler/scheduler.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Source } from '../shared/source.js'
import type { Task } from '../shared/task.js'
import type { VisitResult } from '../shared/visit.js'
import { groupIntoBatches } from '../worker/batch-call.js'
import type { Dispatcher } from './dispatcher.js'
import { needsQuarantine, type Quarantine } from './quarantine.js'

/** A visit that takes longer stops counting on workers and memory, which other sources can use. */
const STALLED_AFTER = 500

export interface PendingVisitsOptions {
  readonly clock: Clock
  readonly settings: ConsumerSettings
  readonly keeper: LeaseKeeper
  readonly scheduler: Scheduler
  readonly dispatcher: Dispatcher
  readonly quarantine: Quarantine
  hasSeveralSources(): boolean
}

interface Pending {
  readonly source: Source
  readonly grant: Grant
  readonly since: number
}

/** The visits that are under way. It passes their items from the managers to the workers. */
export class PendingVisits {
  readonly #options: PendingVisitsOptions
  /** Oldest first. */
  readonly #pending = new Set<Pending>()
  readonly #stalled = new Set<Pending>()
  readonly #underWay = new InFlight()

  constructor(options: PendingVisitsOptions) {
    this.#options = options
  }

  /** After an outage, outcomes are stored first, or a visit would take their leases for expired. */
  isOpenTo(source: Source): boolean {
    const { settings, keeper } = this.#options
    this.#setAsideStalled()
    for (const stalled of this.#stalled) if (stalled.source === source) return false
    return this.#pending.size < settings.selectionMax && !keeper.isUnreachable(source)
  }

  get nextStallAt(): number {
    this.#setAsideStalled()
    const [oldest] = this.#pending
    return this.#stallsAt(oldest)
  }

  /** Calls `onEnd` in the same step in which the scheduler learns of the visit's end. */
  receive(
    source: Source,
    grant: Grant,
    coming: Promise<VisitResult | undefined>,
    onEnd: (result: VisitResult | undefined) => void,
  ): Promise<VisitResult | undefined> {
    const pending = { source, grant, since: this.#options.clock.now() }
    this.#pending.add(pending)
    return this.#underWay.track(this.#receive(pending, coming, onEnd))
  }

  idle(): Promise<void> {
    return this.#underWay.idle()
  }

  async #receive(
    pending: Pending,
    coming: Promise<VisitResult | undefined>,
    onEnd: (result: VisitResult | undefined) => void,
  ): Promise<VisitResult | undefined> {
    let result: VisitResult | undefined
    try {
      result = await coming
      return result
    } finally {
      this.#pending.delete(pending)
      this.#stalled.delete(pending)
      onEnd(result)
      this.#deliver(pending, result)
    }
  }

  #deliver({ source, grant, since }: Pending, result: VisitResult | undefined): void {
    const { clock, scheduler, dispatcher, quarantine } = this.#options
    const now = clock.now()
    const works = scheduler.end(
      grant,
      result,
      result ? this.#hold(source, result) : [],
      now - since,
      now,
    )
    quarantine.admit(works.filter(({ task }) => needsQuarantine(task.item)))
    dispatcher.add(works.filter(({ task }) => !needsQuarantine(task.item)))
  }

  /** A task for each handler call. */
  #hold(source: Source, { keys, items, leases }: VisitResult): Task[] {
    const { settings, keeper } = this.#options
    const held: Task[] = []
    for (const lease of leases) for (const task of keeper.hold(source, keys, lease)) held.push(task)
    const isOneType = leases.every(({ type }) => type === leases[0]?.type)
    return groupIntoBatches(isOneType ? held : inOrderOf(items, held), settings.handlers)
  }

  #stallsAt(pending: Pending | undefined): number {
    return pending && this.#options.hasSeveralSources() ? pending.since + STALLED_AFTER : NEVER
  }

  #setAsideStalled(): void {
    for (const pending of this.#pending) {
      if (this.#stallsAt(pending) > this.#options.clock.now()) return
      this.#pending.delete(pending)
      this.#stalled.add(pending)
      this.#options.scheduler.revoke(pending.grant)
    }
  }
}

/** Each lease is of one type, so several types must be merged back into the zone's order. */
function inOrderOf(items: readonly StoredItem[], tasks: readonly Task[]): Task[] {
  const taskOf = new Map(tasks.map((task) => [task.item, task]))
  return items.map((item) => taskOf.get(item) as Task)
}
