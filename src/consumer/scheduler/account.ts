import { NEVER } from '../../base/clock.js'
import { ensure } from '../../base/collections.js'
import { RecentMap } from '../../base/recent-map.js'
import type { Usage } from '../../top-level/pointer.js'
import type { Turn } from '../../top-level/turn.js'
import type { Task } from '../shared/task.js'
import { ItemTime } from './item-time.js'
import type { TypeLimit } from './type-limits.js'

/** One handler call, from its lease until it frees its worker. */
export interface Work {
  readonly task: Task
  readonly account: Account
  readonly type: string
  /** The account's and the consumer's records for the type. */
  readonly use: Use
  readonly limit: TypeLimit
  /** The virtual time at which it should start. */
  readonly tag: number
  /** How long it was expected to take. Zero if that was not known. */
  readonly itemTime: number
  /** The part of a slot that it fills. */
  readonly slots: number
  /** Whether it may use the room for newcomers. */
  readonly isQuiet: boolean
  /** Whether its tenant had been idle, and so goes before the backlog. */
  readonly isNewcomer: boolean
  /** The worker time that the tenant has been charged for it so far. */
  charged: number
  /** Its part of `Use.prepaid`. */
  prepaid: number
  queuedAt: number
  startedAt: number
  /** Its place in `Load.running`. */
  index: number
  /** Whether it runs in the room, beyond its tenant's share. */
  isGuest: boolean
}

/** A tenant's use of this consumer, for one job type or for all. */
export class Use {
  /** Worker time beyond what the store has charged. */
  unreported = 0
  running = 0
  queuedSlots = 0
  /** As of the last `Load.passTime`: what its running items have been charged and not yet used. */
  prepaid = 0
  /** Likewise: the workers that its running items will keep beyond the horizon. */
  keptSlots = 0
  /** Likewise: the worker time that they will use within the horizon. */
  upcoming = 0
  readonly itemTime = new ItemTime()

  /** `change` is 1 as an item starts, and -1 as it ends. */
  countRunning({ prepaid }: Work, change: number): void {
    this.running += change
    this.prepaid += change * prepaid
  }

  /** `freed` is how much of a slot the item's worker will have free within the horizon. */
  foresee({ prepaid }: Work, freed: number, horizon: number): void {
    this.prepaid += prepaid
    this.keptSlots += 1 - freed
    this.upcoming += freed * prepaid + (1 - freed) * horizon
  }
}

const newUse = (): Use => new Use()

/** What one consumer knows of one tenant. It can be forgotten once the tenant has nothing here. */
export class Account {
  readonly tenant: string
  readonly ledger: Ledger
  weight = 1
  /** Leased and not yet started, in order. */
  readonly queue: Work[] = []
  readonly all = new Use()
  /** Suspects that wait in quarantine. */
  withheld = 0
  /** The backlog turns that its last visit here left, and when. */
  turns: readonly Turn[] = []
  visitedAt = 0
  /** Where that visit left it, if it still had work. */
  usage: Usage | undefined
  /** `VirtualTime.advanced` at that visit. */
  seenAt = 0
  /** If a limit or a key ended its last visit, the slots that the next can be expected to fill. */
  mostSlots = Number.POSITIVE_INFINITY
  isQuiet = true
  hasSuccessors = false
  isVisited = false
  /** When items that were held back may run: one that they waited for has ended, or a token is earned. */
  visitAt = NEVER
  /** How many free workers are held for those successors, and until when. */
  heldWorkers = 0
  heldUntil = 0
  readonly #byType = new Map<string, Use>()

  constructor(tenant: string, ledger: Ledger) {
    this.tenant = tenant
    this.ledger = ledger
  }

  get hasWorkHere(): boolean {
    return this.all.running + this.queue.length + this.withheld > 0
  }

  get isHeldBack(): boolean {
    return this.mostSlots < NEVER
  }

  of(type: string): Use {
    return ensure(this.#byType, type, newUse)
  }

  /** Adds to the worker time that the store has yet to charge. */
  owe(use: Use, time: number): void {
    use.unreported += time
    this.all.unreported += time
  }

  /** For a visit to store. If it does not, the times are added again. */
  takeUnreported(): Map<string, number> {
    const times = new Map<string, number>()
    for (const [type, use] of this.#byType) {
      times.set(type, use.unreported)
      use.unreported = 0
    }
    this.all.unreported = 0
    return times
  }

  /** Zero if it is not known. */
  itemTimeOf(type: string): number {
    return this.#byType.get(type)?.itemTime.value ?? 0
  }

  get itemTimes(): Map<string, number> {
    return new Map(Array.from(this.#byType, ([type, { itemTime }]) => [type, itemTime.value]))
  }

  /** Begins a new count of what follows from its running items. */
  clearRunning(): void {
    for (const use of this.#byType.values()) {
      use.prepaid = use.keptSlots = use.upcoming = 0
      use.itemTime.clearRunning()
    }
    this.all.prepaid = this.all.keptSlots = this.all.upcoming = 0
  }
}

const REMEMBERED_TENANTS = 10_000

/** The tenants of one source, and the virtual time of each job type there. */
export class Ledger {
  /** The accounts that have work or a visit here, or have just had. */
  readonly active = new Map<string, Account>()
  /** How many consumers serve the source with the same handlers. */
  peers = 1
  /** Whether a tenant's shard is this consumer's own. */
  owns: (tenant: string) => boolean = () => true
  /** On about how many of them one backlogged tenant runs at once. */
  spread = 1
  readonly #resting = new RecentMap<string, Account>(REMEMBERED_TENANTS)
  readonly #virtualTimes = new Map<string, number>()
  /** By type, the steps that a bound has kept its virtual time from taking. */
  readonly #missed = new Map<string, number>()

  find(tenant: string): Account | undefined {
    return this.active.get(tenant) ?? this.#resting.get(tenant)
  }

  activate(tenant: string): Account {
    return ensure(this.active, tenant, () => this.#resting.get(tenant) ?? new Account(tenant, this))
  }

  rest(account: Account): void {
    this.active.delete(account.tenant)
    this.#resting.set(account.tenant, account)
  }

  knows(type: string): boolean {
    return this.#virtualTimes.has(type)
  }

  virtualTimeOf(type: string): number {
    return this.#virtualTimes.get(type) ?? 0
  }

  /** Virtual time never goes back. */
  raise(type: string, time: number): void {
    this.#virtualTimes.set(type, Math.max(time, this.virtualTimeOf(type)))
  }

  /** A type that is stopped by its bound may catch up later, by up to `maxLag`. */
  advance(step: number, maxLag: number, boundOf: (type: string) => number): void {
    for (const [type, time] of this.#virtualTimes) {
      const due = time + step + (this.#missed.get(type) ?? 0)
      const reached = Math.max(time, Math.min(due, boundOf(type)))
      this.#virtualTimes.set(type, reached)
      this.#missed.set(type, Math.min(maxLag, due - reached))
    }
  }
}
