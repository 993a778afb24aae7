import { ensure } from '../../base/collections.js'
import { RecentMap } from '../../base/recent-map.js'
import type { Turn } from '../../top-level/turn.js'
import type { Task } from '../shared/task.js'
import { ItemTime } from './item-time.js'

/** One handler call, from its lease until it frees its worker. */
export interface Work {
  readonly task: Task
  readonly account: Account
  readonly type: string
  /** The virtual time at which it should start. */
  readonly tag: number
  /** How long it was expected to take. Zero if that was not known. */
  readonly itemTime: number
  /** The part of a slot that it fills. */
  readonly slots: number
  /** Whether it may use the room for newcomers. */
  readonly isQuiet: boolean
  /** Whether its tenant came as an arrival, and so goes before the backlog. */
  readonly isArrival: boolean
  /** The worker time that the tenant has been charged for it so far. */
  charged: number
  /** Its part of `Account.ahead`. */
  ahead: number
  queuedAt: number
  startedAt: number
  /** Whether it runs in the room, beyond its tenant's share. */
  isGuest: boolean
}

/** What one consumer knows of one tenant. It can be forgotten once the tenant has nothing here. */
export class Account {
  readonly tenant: string
  readonly ledger: Ledger
  weight = 1
  /** Leased and not yet started, in order. */
  readonly queue: Work[] = []
  running = 0
  /** Suspects that wait in quarantine. */
  withheld = 0
  /** The backlog turns that its last visit here left, and when. */
  turns: readonly Turn[] = []
  visitedAt = 0
  /** `VirtualTime.advanced` at that visit. */
  seenAt = 0
  isQuiet = true
  hasSuccessors = false
  isVisited = false
  /** Whether one of its items has ended that another waits for. */
  needsVisit = false
  /** How many free workers are held for those successors, and until when. */
  heldWorkers = 0
  heldUntil = 0
  /** Worker time that is counted against it while its items run: one typical item for each. */
  ahead = 0
  #unreported = new Map<string, number>()
  #unreportedInAll = 0
  readonly #itemTimes = new Map<string, ItemTime>()

  constructor(tenant: string, ledger: Ledger) {
    this.tenant = tenant
    this.ledger = ledger
  }

  get hasWorkHere(): boolean {
    return this.running + this.queue.length + this.withheld > 0
  }

  /** Worker time that it has used beyond what the store has charged it. */
  get unreported(): number {
    return this.#unreportedInAll
  }

  /** How far the tenant is ahead of the virtual time at a tag, with what only this consumer knows. */
  leadAt(type: string, tag: number): number {
    return (
      tag - this.ledger.virtualTimeOf(type) + (this.#unreportedInAll + this.ahead) / this.weight
    )
  }

  /** The same for a type whose slots are shared by their own use alone. */
  scarceLeadAt(type: string, tag: number): number {
    return tag - this.ledger.virtualTimeOf(type) + (this.#unreported.get(type) ?? 0) / this.weight
  }

  charge(type: string, time: number): void {
    if (time === 0) return
    this.#unreported.set(type, (this.#unreported.get(type) ?? 0) + time)
    this.#unreportedInAll += time
  }

  /** For a visit to store. If it does not, the times are charged again. */
  takeUnreported(): ReadonlyMap<string, number> {
    const unreported = this.#unreported
    this.#unreported = new Map()
    this.#unreportedInAll = 0
    return unreported
  }

  itemTime(type: string): ItemTime {
    return ensure(this.#itemTimes, type, () => new ItemTime())
  }

  /** Zero if it is not known. */
  itemTimeOf(type: string): number {
    return this.#itemTimes.get(type)?.value ?? 0
  }

  get itemTimes(): Map<string, number> {
    return new Map(Array.from(this.#itemTimes, ([type, { value }]) => [type, value]))
  }

  clearRunning(): void {
    this.ahead = 0
    for (const time of this.#itemTimes.values()) time.clearRunning()
  }
}

const REMEMBERED_TENANTS = 10_000

/** The tenants of one source, and the virtual time of each job type there. */
export class Ledger {
  /** The accounts that have work or a visit here, or have just had. */
  readonly active = new Map<string, Account>()
  /** How many consumers serve the source with the same handlers. */
  peers = 1
  readonly #resting = new RecentMap<string, Account>(REMEMBERED_TENANTS)
  readonly #virtualTimes = new Map<string, number>()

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

  advance(stepOf: (type: string) => number): void {
    for (const [type, time] of this.#virtualTimes) this.#virtualTimes.set(type, time + stepOf(type))
  }
}
