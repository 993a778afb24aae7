import type { Clock } from '../base/clock.js'
import { sum } from '../base/collections.js'
import { InFlight } from '../base/in-flight.js'
import type { Capacity } from './capacity.js'
import type { ConsumerSettings } from './consumer-options.js'
import type { Dispatcher } from './dispatcher.js'
import type { LeaseKeeper } from './lease-keeper.js'
import type { ManagerPool } from './manager-pool.js'
import { needsQuarantine, type Quarantine } from './quarantine.js'
import type { Task } from './task.js'
import type { Throttles } from './throttles.js'
import type { Haul, Visit } from './visit.js'

export interface IntakeOptions {
  readonly clock: Clock
  readonly settings: ConsumerSettings
  readonly managers: ManagerPool
  readonly keeper: LeaseKeeper
  readonly throttles: Throttles
  readonly dispatcher: Dispatcher
  readonly quarantine: Quarantine
}

/** Takes items from the managers to the workers, and accounts for what is on its way. */
export class Intake {
  readonly #options: IntakeOptions
  readonly #visiting = new Map<string, Visit>()
  readonly #underWay = new InFlight()

  constructor(options: IntakeOptions) {
    this.#options = options
  }

  /** How many tenants have items here, or on their way. */
  get tenants(): number {
    return this.#visiting.size + this.#options.dispatcher.tenants
  }

  /** After an outage, outcomes are stored first, or a visit would take their leases for expired. */
  get isOpen(): boolean {
    const { settings, managers, keeper } = this.#options
    return managers.hasIdle && this.#visiting.size < settings.selectionMax && !keeper.isCutOff
  }

  isVisiting(tenant: string): boolean {
    return this.#visiting.has(tenant)
  }

  reopensAt(now: number): number {
    return this.#options.throttles.reopensAt(now)
  }

  capacity(): Capacity {
    const { settings, keeper, throttles, dispatcher, quarantine } = this.#options
    const visiting = [...this.#visiting.values()]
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

  /** Calls `onEnd` in the same step in which the tenant stops counting as being visited. */
  visit(visit: Visit, onEnd: (haul: Haul | undefined) => void): Promise<void> {
    this.#visiting.set(visit.tenant, visit)
    return this.#underWay.track(this.#visit(visit, onEnd))
  }

  idle(): Promise<void> {
    return this.#underWay.idle()
  }

  async #visit(visit: Visit, onEnd: (haul: Haul | undefined) => void): Promise<void> {
    const { clock, managers, dispatcher } = this.#options
    const startedAt = clock.now()
    let haul: Haul | undefined
    try {
      haul = await managers.visit(visit)
      dispatcher.horizon.recordVisit(clock.now() - startedAt, haul === undefined)
      if (haul) this.#deliver(haul)
    } finally {
      this.#visiting.delete(visit.tenant)
      onEnd(haul)
    }
  }

  #deliver({ keys, weight, items, leases }: Haul): void {
    const { keeper, throttles, dispatcher, quarantine } = this.#options
    for (const lease of leases) throttles.take(keys.name, lease.type, lease.items.length)
    const held = leases.flatMap((lease) => keeper.hold(keys, lease))
    // Each lease is of one type, so several must be merged back into the zone's order.
    const taskOf = new Map(held.map((task) => [task.item, task]))
    const tasks = items.map((item) => taskOf.get(item) as Task)
    for (const task of tasks) if (needsQuarantine(task.item)) quarantine.admit(task, weight)
    dispatcher.add(
      tasks.filter(({ item }) => !needsQuarantine(item)),
      weight,
    )
  }
}
