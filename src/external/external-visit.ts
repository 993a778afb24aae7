import { sum } from '../base/collections.js'
import type { SourceConsumer } from '../consumer/shared/source.js'
import type { Visit, VisitResult } from '../consumer/shared/visit.js'
import type { TenantSettings } from '../namespace/settings.js'
import { singleKey } from '../store/keys.js'
import { Admission } from '../tenant/limits/admission.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import { CHORES, nextTurns } from '../top-level/pointer.js'
import { without } from '../top-level/top-level-queue.js'
import type { BatchLease } from '../zone/batch-lease.js'
import { NO_COUNTS } from '../zone/counts.js'
import { fromExternal } from './item-record.js'
import type { ExternalParts, Surveyed } from './leasing.js'
import { forWorkers, intoLeases, itemsWanted } from './plan-take.js'

const NEVER = Number.POSITIVE_INFINITY
/**
 * A change of the namespace's defaults wakes no external pointer, so a pointer that is held back
 * by a limit polls this often.
 */
const DEFAULTS_RECHECK = 5_000

interface Taken extends Pick<VisitResult, 'items' | 'leases'> {
  /** How many items the visit tried to lease. */
  readonly found: number
  /** Whether the store had as many items as were asked for. Also true if none was asked for. */
  readonly isFull: boolean
}

/** Algorithm 2 as section 6.1 changes it: one attempt at a visit to an external tenant's pointer. */
export class ExternalVisit {
  /**
   * The leases that this attempt asked for. They must be handed back unless the transaction
   * commits.
   */
  requested: readonly BatchLease[] = []
  readonly #parts: ExternalParts<unknown>
  readonly #user: SourceConsumer
  readonly #scope: TenantScope
  readonly #visit: Visit

  constructor(
    parts: ExternalParts<unknown>,
    user: SourceConsumer,
    scope: TenantScope,
    visit: Visit,
  ) {
    this.#parts = parts
    this.#user = user
    this.#scope = scope
    this.#visit = visit
  }

  /** Undefined means that another consumer got there first. */
  async run(): Promise<VisitResult | undefined> {
    const { tx, keys, name, cluster } = this.#scope
    const { topLevel } = cluster
    const { leasing } = this.#parts
    const { handlers, minInactive } = this.#user.settings
    // These reads fix the read version, which must come before the strong read in `survey`. An item
    // that `survey` misses then has a wake note that this transaction has not seen, and does not
    // clear.
    const [pointer, note, settings, namespace] = await Promise.all([
      topLevel.readPointer(tx, name),
      topLevel.readNote(tx, name),
      this.#scope.settings(),
      cluster.settings.exact(tx),
    ])
    this.#user.onSettings(namespace)
    const { now } = this.#scope
    topLevel.clearTurns(tx, name, without(this.#visit.turns, pointer?.turns ?? []))
    const isDue = pointer?.turns.some(
      ({ type, vestsAt }) => vestsAt <= now && (type === CHORES || handlers.has(type)),
    )
    if (pointer === undefined || !(note || isDue || pointer.lastActiveAt === 0)) {
      if (note) topLevel.clearNote(tx, name, note)
      return undefined
    }

    const before = await leasing.survey(this.#scope, this.#user)
    const counts = new Map(before.types.map(({ type, leased }) => [type, { ...NO_COUNTS, leased }]))
    const admission = new Admission(settings, counts, pointer.buckets, now)
    const wanted = (type: string): number =>
      itemsWanted(type, this.#visit, this.#user.settings, namespace)
    const { found, isFull, items, leases } = await this.#take(before, admission, wanted)
    // Another visit has leased these items. Committing now would make that visit conflict, and hand
    // them back.
    if (found > 0 && items.length === 0) return undefined
    // After a full take there are probably more items. If not, the next visit finds that out.
    const after = found > 0 && !isFull ? await leasing.survey(this.#scope, this.#user) : before
    const died = after === before ? before.died : [...before.died, ...after.died]
    const result = { keys, weight: settings.weight ?? 1, items, leases, died }

    const awaitsNote = after.isPointerLeased && found === 0 && !isFull
    const left = awaitsNote ? [] : after.types.filter(({ vestsAt }) => vestsAt < NEVER)
    const leasesDueAt = Math.min(after.leasesDueAt, leases[0]?.expiresAt ?? NEVER)
    const isEmpty = left.length === 0 && leasesDueAt === NEVER
    const lastActiveAt = isEmpty ? pointer.lastActiveAt || now : now
    const collectAt = isEmpty ? Math.max(lastActiveAt + minInactive, admission.refilledAt) : NEVER
    // The paper's declared write conflict: an enqueue that the strong read missed writes this key.
    if (collectAt <= now) tx.addReadConflict(singleKey(topLevel.keys.note(name)))
    if (note) topLevel.clearNote(tx, name, note)
    if (collectAt <= now) {
      topLevel.deletePointer(tx, name, pointer)
      return { ...result, turns: [] }
    }

    const held = left.some(({ type }) => admission.heldUntil(type) > now)
    const recheckAt = held && hasLimits(namespace.defaults) ? now + DEFAULTS_RECHECK : NEVER
    const turns = nextTurns({
      previous: pointer.turns,
      wanted: left.map(({ type, vestsAt }) => ({
        type,
        vestsAt: Math.max(vestsAt, admission.heldUntil(type)),
      })),
      served: new Set(left.map(({ type }) => type).filter((type) => found > 0 && wanted(type) > 0)),
      choresAt: Math.min(leasesDueAt, collectAt, recheckAt),
      now,
    })
    const { buckets } = admission
    const next = { turns, lastActiveAt, leasesDueAt, errorCount: 0, held, buckets }
    topLevel.requeuePointer(tx, name, pointer, next)
    return { ...result, turns }
  }

  /**
   * The items are leased before the pointer commits. That keeps a concurrency cap exact: of two
   * visits that both commit, the later has read the store after the earlier took its leases.
   */
  async #take(
    { types }: Surveyed,
    admission: Admission,
    wanted: (type: string) => number,
  ): Promise<Taken> {
    const { now, cluster } = this.#scope
    const { leasing } = this.#parts
    const { settings, holder } = this.#user
    const { bytes, items: workers } = this.#visit
    const quotas = new Map<string, number>()
    for (const { type, vestsAt } of types) {
      const quota = Math.min(wanted(type), admission.roomFor(type), settings.dequeueMax)
      if (vestsAt <= now && quota > 0) quotas.set(type, quota)
    }
    const limit = Math.min(settings.dequeueMax, admission.room, sum(quotas.values(), Number))
    const ready = limit > 0 ? await leasing.ready(this.#scope, { quotas, now, limit, bytes }) : []
    const found = forWorkers(ready.map(fromExternal), workers, settings)
    if (found.length === 0) return { found: 0, isFull: limit === 0, items: [], leases: [] }

    this.requested = intoLeases(
      found,
      this.#scope.now + settings.leaseDuration,
      cluster.runtime.random,
    )
    const leases = await leasing.take(this.#scope, this.requested, holder)
    for (const { type, items } of leases) admission.admit(type, items.length)
    const taken = new Set(leases.flatMap(({ items }) => items))
    return {
      found: found.length,
      isFull: ready.length === limit,
      items: found.filter((item) => taken.has(item)),
      leases,
    }
  }
}

function hasLimits({ concurrency, rateLimit, types }: TenantSettings): boolean {
  return concurrency !== undefined || rateLimit !== undefined || types.size > 0
}
