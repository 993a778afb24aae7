import { type Backoff, backoffDelay } from '../../base/backoff.js'
import type { Timer } from '../../base/clock.js'
import type { Wakeup } from '../../base/wakeup.js'
import { describeError } from '../../job/describe-error.js'
import { publicName } from '../../namespace/local-zone.js'
import { CHORES } from '../../top-level/turn.js'
import type { PendingVisits } from '../dispatcher/pending-visits.js'
import type { ShardAssignment } from '../fleet/membership.js'
import { ManagerPool } from '../manager/manager-pool.js'
import type { Ledger } from '../scheduler/account.js'
import type { Offer } from '../scheduler/offer.js'
import type { PlannedVisit } from '../scheduler/plan-visits.js'
import type { Scheduler } from '../scheduler/scheduler.js'
import type { Activity } from '../shared/activity.js'
import type { Candidate } from '../shared/candidate.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Source } from '../shared/source.js'
import type { VisitResult } from '../shared/visit.js'
import { HelpDelay } from './help-delay.js'
import { ShardReader } from './shard-reader.js'

const STORE_BACKOFF: Backoff = { initial: 100, max: 2_000, factor: 2, jitter: 0.25 }

/** Other consumers move turns back without a signal, so the backlog is read again after this many horizons. */
const BACKLOG_HORIZONS = 4

export interface SourceScannerOptions {
  readonly settings: ConsumerSettings
  readonly scheduler: Scheduler
  readonly ledger: Ledger
  readonly pendingVisits: PendingVisits
  readonly activity: Activity
  /** Notified whenever a scan might now find something to do. */
  readonly wakeup: Wakeup
}

/**
 * Reads one source's shards and starts its visits. No method waits for the store: reads and visits
 * notify `wakeup` when they end, so a source that is slow or down holds up no other source.
 */
export class SourceScanner {
  readonly source: Source
  readonly assignment: ShardAssignment
  readonly ledger: Ledger
  readonly helpDelay = new HelpDelay()
  readonly #options: SourceScannerOptions
  readonly #managers: ManagerPool
  readonly #shards: ShardReader
  readonly #visiting = new Set<string>()
  #isReading = false
  /** After a failure, no read or visit starts until this timer fires. */
  #backoff: Timer | undefined
  /** Failures since the last visit that succeeded. */
  #failures = 0
  #isClosed = false

  constructor(source: Source, assignment: ShardAssignment, options: SourceScannerOptions) {
    this.source = source
    this.assignment = assignment
    this.ledger = options.ledger
    this.#options = options
    this.#managers = new ManagerPool(source, options.settings.managers)
    this.#shards = new ShardReader({
      ...options,
      cluster: source.cluster,
      assignment,
      helpDelay: this.helpDelay,
      isVisiting: (tenant) => this.#visiting.has(tenant),
      takesAnyWorker: (tenant, type) =>
        !options.scheduler.isLimited(type) && !this.ledger.active.get(tenant)?.hasWorkHere,
    })
    this.ledger.owns = (tenant) => assignment.owns(this.#shards.of(tenant).shard)
  }

  get nextReadAt(): number {
    return this.#isBusy ? Number.POSITIVE_INFINITY : this.#shards.nextReadAt
  }

  /** Whether it can take visits now. */
  get isOpen(): boolean {
    return (
      !this.#isBusy && this.#managers.hasIdle && this.#options.pendingVisits.isOpenTo(this.source)
    )
  }

  offer(candidate: Candidate, isSelected: boolean): Offer {
    return {
      candidate,
      ledger: this.ledger,
      isOwn: this.assignment.owns(candidate.shard),
      isSelected,
      wantsRoom: false,
    }
  }

  /** The tenants that could be visited now. */
  candidates(): Candidate[] {
    const candidates: Candidate[] = []
    for (const view of this.#shards.selectableViews) {
      for (const candidate of view.candidates.values()) {
        if (!this.#visiting.has(candidate.tenant)) candidates.push(candidate)
      }
    }
    return candidates
  }

  /** Passes a pointer to the managers, unless its shard must first be read again. */
  startVisit(planned: PlannedVisit, now: number): void {
    const { scheduler, pendingVisits, wakeup, settings, activity } = this.#options
    const { cluster } = this.source
    const { tenant, waitingSince, hasLocalNote } = planned.offer.candidate
    const view = this.#shards.of(tenant)
    if (planned.dealt?.place) {
      // A visit to the backlog does not wait for a read. If it is made in error, later ones make up for it.
      if (this.assignment.peers > 1)
        this.#shards.refreshBacklogs(now - BACKLOG_HORIZONS * scheduler.horizon)
    } else if (planned.offer.isSelected && !hasLocalNote && !this.#shards.isFresh(view, now)) {
      view.markStale(0)
      return
    }
    const grant = scheduler.begin(planned)
    const endVisit = view.beginVisit(tenant)
    const onEnd = (result: VisitResult | undefined): void => {
      const turns = result?.turns.filter(
        ({ type }) => type === CHORES || settings.handlers.has(type),
      )
      const endedAt = cluster.runtime.clock.now()
      this.#visiting.delete(tenant)
      endVisit(turns, endedAt)
      if (result === undefined) this.helpDelay.recordCollision(endedAt - now, endedAt)
      wakeup.notify()
    }
    this.#visiting.add(tenant)
    pendingVisits.receive(this.source, grant, this.#managers.visit(grant.visit), onEnd).then(
      (result) => {
        this.#failures = 0
        activity.visited(publicName(cluster, tenant), waitingSince || now, result)
      },
      (error: unknown) => this.#backOff(error),
    )
  }

  /**
   * Starts a read of the shards that are stale. If there is nothing to read, watches the shards
   * instead.
   */
  refresh(): void {
    if (this.#isBusy) return
    const { scheduler, wakeup } = this.#options
    const read = this.#shards.refresh(() => scheduler.pointersWanted)
    if (read === undefined) {
      this.#shards.watch()
      return
    }
    this.#isReading = true
    void read
      .catch((error: unknown) => this.#backOff(error))
      .then(() => {
        this.#isReading = false
        wakeup.notify()
      })
  }

  close(): void {
    this.#isClosed = true
    this.#backoff?.cancel()
    this.#shards.close()
  }

  get #isBusy(): boolean {
    return this.#isReading || this.#backoff !== undefined
  }

  #backOff(error: unknown): void {
    if (this.#isClosed || this.#backoff) return
    const { name, runtime } = this.source.cluster
    runtime.log.warn({ cluster: name, error: describeError(error) }, 'scan failed; trying again')
    this.#backoff = runtime.clock.after(
      backoffDelay(STORE_BACKOFF, ++this.#failures, runtime.random),
      () => {
        this.#backoff = undefined
        this.#options.wakeup.notify()
      },
    )
  }
}
