import { sum } from '../base/collections.js'
import type { Choosing } from '../consumer/manager/choose-items.js'
import { needsVisit } from '../consumer/manager/manager.js'
import { holdsAfter, rivalTypes, YIELD_RECHECK } from '../consumer/manager/rivals.js'
import { takingOf } from '../consumer/manager/taking.js'
import { Share } from '../consumer/scheduler/share.js'
import type { SourceConsumer } from '../consumer/shared/source.js'
import type { Visit, VisitResult } from '../consumer/shared/visit.js'
import { itemsPerCall } from '../job/handler-spec.js'
import type { TenantSettings } from '../namespace/settings.js'
import { singleKey } from '../store/keys.js'
import { Admission } from '../tenant/limits/admission.js'
import type { TenantScope } from '../tenant/tenant-scope.js'
import { nextTurns, without } from '../top-level/turn.js'
import type { BatchLease } from '../zone/batch-lease.js'
import { NO_COUNTS } from '../zone/counts.js'
import { fromExternal } from './item-record.js'
import type { ExternalParts, Surveyed } from './leasing.js'
import { forWorkers, intoLeases } from './plan-take.js'
import type { ExternalItem } from './store.js'

/** The default `minInactive`. It is short, since the directory cannot move while there are pointers. */
const REST_TIME = 10_000
const NEVER = Number.POSITIVE_INFINITY
/**
 * A change of the namespace's defaults wakes no external pointer, so a pointer that is held back
 * by a limit polls this often.
 */
const DEFAULTS_RECHECK = 5_000

const PEEK_BYTES = 1_000_000

interface Taken extends Pick<VisitResult, 'items' | 'leases'> {
  /** How many items the visit tried to lease. */
  readonly found: number
  /** Whether the store had as many items as were asked for. Also true if none was asked for. */
  readonly isFull: boolean
  readonly yieldsUntil: number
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
    const { handlers, minInactive = REST_TIME } = this.#user.settings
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
    if (pointer === undefined || !(note || needsVisit(pointer, handlers, now))) {
      if (note) topLevel.clearNote(tx, name, note)
      return undefined
    }

    const before = await leasing.survey(this.#scope, this.#user)
    const counts = new Map(before.types.map(({ type, leased }) => [type, { ...NO_COUNTS, leased }]))
    const admission = new Admission(settings, counts, pointer.buckets, now)
    const share = new Share(pointer, this.#visit, settings.weight ?? 1)
    const isPaused = (type: string): boolean => Boolean(namespace.types.get(type)?.paused)
    const { found, isFull, items, leases, yieldsUntil } = await this.#take(before, {
      pointer,
      share,
      admission,
      isPaused,
    })
    // Another visit has leased these items. Committing now would make that visit conflict, and hand
    // them back.
    if (found > 0 && items.length === 0) return undefined
    // After a full take there are probably more items. If not, the next visit finds that out.
    const after = found > 0 && !isFull ? await leasing.survey(this.#scope, this.#user) : before
    const died = after === before ? before.died : [...before.died, ...after.died]

    const awaitsNote = after.isPointerLeased && found === 0 && !isFull
    const left = awaitsNote ? [] : after.types.filter(({ vestsAt }) => vestsAt < NEVER)
    const heldUntil = holdsAfter(
      { ...this.#user, pointer, visit: this.#visit, admission, now },
      yieldsUntil,
    )
    const { backlogged, usage, charge } = share.settle(
      takingOf(items, left, heldUntil, handlers, now),
      now,
    )
    const result = { keys, charge, items, leases, died }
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

    const held = left.some(({ type }) => heldUntil(type) > now)
    const recheckAt = held && hasLimits(namespace.defaults) ? now + DEFAULTS_RECHECK : NEVER
    const turns = nextTurns({
      previous: pointer.turns,
      wanted: left.map(({ type, vestsAt }) => ({
        type,
        vestsAt: Math.max(vestsAt, heldUntil(type)),
      })),
      backlogged,
      choresAt: Math.min(leasesDueAt, collectAt, recheckAt),
      now,
    })
    const { buckets } = admission
    const next = { turns, lastActiveAt, leasesDueAt, errorCount: 0, held, buckets, usage }
    topLevel.requeuePointer(tx, name, pointer, next)
    return { ...result, turns }
  }

  /**
   * The items are leased before the pointer commits. That keeps a concurrency cap exact: of two
   * visits that both commit, the later has read the store after the earlier took its leases.
   */
  async #take(
    { types }: Surveyed,
    {
      pointer,
      share,
      admission,
      isPaused,
    }: Pick<Choosing, 'pointer' | 'share' | 'admission' | 'isPaused'>,
  ): Promise<Taken> {
    const { now, cluster } = this.#scope
    const { leasing } = this.#parts
    const { settings, holder, isHandled } = this.#user
    const { handlers, dequeueMax } = settings
    const { bytes } = this.#visit
    const due = types.flatMap(({ type, vestsAt }) =>
      vestsAt <= now && !isPaused(type) ? type : [],
    )
    const read = async (
      most: number,
      quotaOf: (type: string) => number,
      bytes: number,
    ): Promise<[ExternalItem[], number]> => {
      const wanted = due.map(
        (type) => [type, Math.min(quotaOf(type), admission.roomFor(type), most)] as const,
      )
      const quotas = new Map(wanted.filter(([, quota]) => quota > 0))
      const limit = Math.min(most, sum(quotas.values(), Number))
      return [
        limit > 0 ? await leasing.ready(this.#scope, { quotas, now, limit, bytes }) : [],
        limit,
      ]
    }
    const ifHandled = (type: string): number => (handlers.has(type) ? NEVER : 0)
    // A survey has no counts. Only a visit that leases nothing, and so sorts the tenant, is worth a read for one.
    const isSorting = this.#visit.workers + this.#visit.roomWorkers === 0 && !share.isBacklogged
    const few = share.fewOf(due.filter((type) => handlers.has(type)))
    const hasFew = isSorting
      ? (await read(few + 1, ifHandled, bytes || PEEK_BYTES))[0].length <= few
      : !share.isBacklogged
    const workers = share.decideWorkers(hasFew)
    const perWorker = (type: string): number =>
      itemsPerCall(handlers.get(type)) * share.callsPerWorker(type)
    const rivals =
      workers > 0 && admission.isRationed
        ? rivalTypes({ pointer, share, settings, now, isHandled }, due)
        : []
    const slots = Math.min(dequeueMax, admission.room)
    const [first] =
      rivals.length > 0
        ? await read(slots, (type) => (rivals.includes(type) ? NEVER : ifHandled(type)), PEEK_BYTES)
        : [[]]
    const forRivals = first.filter(({ type }) => !handlers.has(type)).length
    const most = Math.min(dequeueMax, admission.room - forRivals)
    const quotaOf = (type: string): number =>
      Math.min(share.quotaOf(type) * itemsPerCall(handlers.get(type)), workers * perWorker(type))
    const [ready, limit] = await read(most, quotaOf, bytes)
    const found = forWorkers(ready.map(fromExternal), workers, perWorker)
    const yieldsUntil = forRivals > 0 && found.length === most ? now + YIELD_RECHECK : 0
    if (found.length === 0)
      return { found: 0, isFull: limit === 0, items: [], leases: [], yieldsUntil }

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
      yieldsUntil,
    }
  }
}

function hasLimits({ concurrency, rateLimit, types }: TenantSettings): boolean {
  return concurrency !== undefined || rateLimit !== undefined || types.size > 0
}
