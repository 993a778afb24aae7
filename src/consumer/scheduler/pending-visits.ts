import type { Clock } from '../../base/clock.js'
import { groupBy, sum } from '../../base/collections.js'
import { InFlight } from '../../base/in-flight.js'
import type { StoredItem } from '../../zone/item.js'
import type { LeaseKeeper } from '../leases/lease-keeper.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Source } from '../shared/source.js'
import type { Task } from '../shared/task.js'
import type { Visit, VisitResult } from '../shared/visit.js'
import { groupIntoBatches } from '../worker/batch-call.js'
import type { Capacity } from './capacity.js'
import type { Dispatcher } from './dispatcher.js'
import { needsQuarantine, type Quarantine } from './quarantine.js'
import type { Throttles } from './throttles.js'

/** A visit that takes longer stops counting on workers and memory, which other sources can use. */
const STALLED_AFTER = 500

export interface PendingVisitsOptions {
  readonly clock: Clock
  readonly settings: ConsumerSettings
  readonly keeper: LeaseKeeper
  readonly throttles: Throttles
  readonly dispatcher: Dispatcher
  readonly quarantine: Quarantine
  hasSeveralSources(): boolean
}

interface Expected {
  readonly source: Source
  readonly visit: Visit
  readonly since: number
}

/** Takes items from the managers to the workers, and accounts for what is on its way. */
export class PendingVisits {
  readonly #options: PendingVisitsOptions
  /** Oldest first. */
  readonly #expected = new Set<Expected>()
  readonly #stalled = new Set<Expected>()
  readonly #underWay = new InFlight()

  constructor(options: PendingVisitsOptions) {
    this.#options = options
  }

  /** How many tenants have items here, or on their way. */
  get tenants(): number {
    return this.#expected.size + this.#options.dispatcher.tenants
  }

  /** After an outage, outcomes are stored first, or a visit would take their leases for expired. */
  isOpenTo(source: Source): boolean {
    const { settings, keeper } = this.#options
    this.#setAsideStalled()
    for (const stalled of this.#stalled) if (stalled.source === source) return false
    return this.#expected.size < settings.selectionMax && !keeper.isUnreachable(source)
  }

  /** The reserve is only for tenants that have nothing here, and a limited type may have to wait. */
  takesAnyWorker(tenant: string, type: string): boolean {
    const { dispatcher, throttles } = this.#options
    return !dispatcher.holdsItemsOf(tenant) && throttles.isUnlimited(type)
  }

  /** When there will be more room, with nothing else changing. */
  reopensAt(now: number): number {
    this.#setAsideStalled()
    const [oldest] = this.#expected
    return Math.min(this.#options.throttles.reopensAt(now), this.#stallsAt(oldest))
  }

  capacity(): Capacity {
    const { settings, keeper, throttles, dispatcher, quarantine } = this.#options
    const visiting = Array.from(this.#expected, ({ visit }) => visit)
    const promised = (type: string): number =>
      sum(visiting, ({ items, quotas }) => Math.min(items, quotas.get(type) ?? items))
    const limit = settings.maxHeldBytes
    const free = limit - keeper.heldBytes.all - sum(visiting, ({ bytes }) => bytes)
    return {
      load: dispatcher.load((tenant) => quarantine.waitingOf.of(tenant)),
      memory: { limit, free, heldBy: (tenant) => keeper.heldBytes.of(tenant) },
      quotas: throttles.quotas(promised),
      visiting,
      visits: settings.selectionMax - visiting.length,
      handledTypes: settings.handlers.size,
      dequeueMax: settings.dequeueMax,
    }
  }

  /** Calls `onEnd` in the same step in which the visit stops being accounted for. */
  receive(
    source: Source,
    visit: Visit,
    coming: Promise<VisitResult | undefined>,
    onEnd: (result: VisitResult | undefined) => void,
  ): Promise<VisitResult | undefined> {
    const expected = { source, visit, since: this.#options.clock.now() }
    this.#expected.add(expected)
    return this.#underWay.track(this.#receive(expected, coming, onEnd))
  }

  idle(): Promise<void> {
    return this.#underWay.idle()
  }

  async #receive(
    expected: Expected,
    coming: Promise<VisitResult | undefined>,
    onEnd: (result: VisitResult | undefined) => void,
  ): Promise<VisitResult | undefined> {
    const { clock, dispatcher } = this.#options
    let result: VisitResult | undefined
    try {
      result = await coming
      dispatcher.horizon.recordVisit(clock.now() - expected.since, result === undefined)
      if (result?.items.length) this.#deliver(expected, result)
      return result
    } finally {
      this.#expected.delete(expected)
      this.#stalled.delete(expected)
      onEnd(result)
    }
  }

  #deliver(expected: Expected, { keys, weight, items, leases }: VisitResult): void {
    const { settings, keeper, throttles, dispatcher, quarantine } = this.#options
    const held = leases.flatMap((lease) => keeper.hold(expected.source, keys, lease))
    const tasks = groupIntoBatches(
      leases.every(({ type }) => type === leases[0]?.type) ? held : inOrderOf(items, held),
      settings.handlers,
    )
    const quotas = this.#quotasOf(expected)
    const admitted: Task[] = []
    for (const task of tasks) {
      const { type } = task.item
      const quota = quotas.get(type)
      if (quota === 0) {
        task.handBack()
        continue
      }
      if (quota !== undefined) quotas.set(type, quota - 1)
      admitted.push(task)
    }
    for (const [type, { length }] of groupBy(admitted, ({ item }) => item.type))
      throttles.take(keys.name, type, length)
    for (const task of admitted) if (needsQuarantine(task.item)) quarantine.admit(task, weight)
    dispatcher.add(
      admitted.filter(({ item }) => !needsQuarantine(item)),
      weight,
    )
  }

  /**
   * A visit can bring more than it was granted: suspects of a batch handler each need a call, and
   * what was promised to a stalled visit may have gone to another since.
   */
  #quotasOf(expected: Expected): Map<string, number> {
    if (!this.#stalled.has(expected)) return new Map(expected.visit.quotas)
    return new Map(Array.from(this.capacity().quotas, ([type, { room }]) => [type, room]))
  }

  #stallsAt(expected: Expected | undefined): number {
    return expected && this.#options.hasSeveralSources()
      ? expected.since + STALLED_AFTER
      : Number.POSITIVE_INFINITY
  }

  #setAsideStalled(): void {
    for (const expected of this.#expected) {
      if (this.#stallsAt(expected) > this.#options.clock.now()) return
      this.#expected.delete(expected)
      this.#stalled.add(expected)
    }
  }
}

/** Each lease is of one type, so several types must be merged back into the zone's order. */
function inOrderOf(items: readonly StoredItem[], tasks: readonly Task[]): Task[] {
  const taskOf = new Map(tasks.map((task) => [task.item, task]))
  return items.map((item) => taskOf.get(item) as Task)
}
