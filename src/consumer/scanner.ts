import { type Backoff, backoffDelay } from '../base/backoff.js'
import type { Bell } from '../base/bell.js'
import { sleep } from '../base/clock.js'
import { least } from '../base/collections.js'
import { describeError } from '../job/describe-error.js'
import type { Cluster } from '../tenant/cluster.js'
import { CHORES } from '../top-level/pointer.js'
import { hasRoomFor, roomForNewcomers } from './capacity.js'
import type { ConsumerSettings } from './consumer-options.js'
import type { Intake } from './intake.js'
import { Patience } from './patience.js'
import { planVisits } from './plan-visits.js'
import { patienceEndsAt, rank, type Standing } from './selection.js'
import { ShardReader } from './shard-reader.js'
import type { Candidate, ShardView } from './shard-view.js'
import type { Haul, Visit } from './visit.js'

const STORE_BACKOFF: Backoff = { initial: 100, max: 2_000, factor: 2, jitter: 0.25 }

export interface ScannerOptions {
  readonly cluster: Cluster
  readonly settings: ConsumerSettings
  readonly standing: Standing
  readonly intake: Intake
  /** Rings whenever a scan might now find something to do. */
  readonly bell: Bell
}

/** Algorithm 1: peeks at the top-level queue, selects pointers, and passes them to the managers. */
export class Scanner {
  readonly #options: ScannerOptions
  readonly #shards: ShardReader
  readonly #patience = new Patience()
  /** The failure of a visit, which the next round reports and backs off for. */
  #visitFailure: { readonly error: unknown } | undefined
  /** Since the last visit that succeeded. */
  #failures = 0

  constructor(options: ScannerOptions) {
    this.#options = options
    this.#shards = new ShardReader({ ...options, patience: this.#patience })
  }

  /** Scans until `stopping` aborts. It never rejects. */
  async run(stopping: AbortSignal): Promise<void> {
    const { clock, random, log } = this.#options.cluster.runtime
    this.#shards.open()
    stopping.addEventListener('abort', () => {
      this.#shards.close()
      this.#options.bell.ring()
    })
    while (!stopping.aborted) {
      try {
        await this.#round(stopping)
      } catch (error) {
        if (stopping.aborted) break
        log.warn({ error: describeError(error) }, 'scan failed; trying again')
        await sleep(clock, backoffDelay(STORE_BACKOFF, ++this.#failures, random), stopping)
      }
    }
  }

  async #round(stopping: AbortSignal): Promise<void> {
    const { intake, bell, cluster } = this.#options
    const shards = this.#shards
    const failure = this.#visitFailure
    this.#visitFailure = undefined
    if (failure) throw failure.error

    const now = cluster.runtime.clock.now()
    const candidates = intake.isOpen ? this.#candidates() : []
    for (const visit of this.#select(candidates, now)) {
      const view = shards.of(visit.tenant)
      if (shards.trusts(view, now)) this.#pass(visit, view)
      else view.markStale(0)
    }
    if (await shards.refresh(() => roomForNewcomers(intake.capacity()) + intake.tenants)) return

    if (!stopping.aborted) shards.watch()
    const patience = this.#patience.at(now)
    const patienceEnds = least(candidates, (candidate) => patienceEndsAt(candidate, patience, now))
    await bell.wait(Math.min(shards.nextReadAt, intake.reopensAt(now), patienceEnds))
  }

  #candidates(): Candidate[] {
    const candidates: Candidate[] = []
    for (const view of this.#shards.views) {
      for (const candidate of view.candidates.values()) {
        if (!this.#options.intake.isVisiting(candidate.tenant)) candidates.push(candidate)
      }
    }
    return candidates
  }

  #select(candidates: readonly Candidate[], now: number): Visit[] {
    if (candidates.length === 0) return []
    const { standing, settings, intake, cluster } = this.#options
    const capacity = intake.capacity()
    const ranked = rank(candidates, {
      standing,
      selectionFrac: settings.selectionFrac,
      patience: this.#patience.at(now),
      now,
      random: cluster.runtime.random,
      hasRoomFor: (type) => hasRoomFor(capacity, type),
    })
    return planVisits(ranked, capacity, now)
  }

  #pass(visit: Visit, view: ShardView): void {
    const { intake, bell, settings, cluster } = this.#options
    const endVisit = view.beginVisit(visit.tenant)
    const onEnd = (haul: Haul | undefined): void => {
      const turns = haul?.turns.filter(({ type }) => type === CHORES || settings.handlers.has(type))
      const now = cluster.runtime.clock.now()
      endVisit(turns, now)
      if (haul === undefined) this.#patience.recordCollision(now)
      bell.ring()
    }
    intake.visit(visit, onEnd).then(
      () => {
        this.#failures = 0
      },
      (error: unknown) => {
        this.#visitFailure = { error }
      },
    )
  }
}
