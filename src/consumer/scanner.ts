import { type Backoff, backoffDelay } from '../base/backoff.js'
import type { Bell } from '../base/bell.js'
import { sleep } from '../base/clock.js'
import { least } from '../base/collections.js'
import { describeError } from '../job/describe-error.js'
import type { Cluster } from '../tenant/cluster.js'
import type { ConsumerSettings } from './consumer-options.js'
import type { Intake } from './intake.js'
import { planVisits, roomForNewcomers } from './plan-visits.js'
import { patienceEndsAt, rank, type Standing } from './selection.js'
import { ShardReader } from './shard-reader.js'
import type { Candidate } from './shard-view.js'
import type { Visit } from './visit.js'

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
  /** The failure of a visit, which the next round reports and backs off for. */
  #visitFailure: { readonly error: unknown } | undefined
  /** Since the last visit that succeeded. */
  #failures = 0

  constructor(options: ScannerOptions) {
    this.#options = options
    this.#shards = new ShardReader(options)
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
    const failure = this.#visitFailure
    this.#visitFailure = undefined
    if (failure) throw failure.error

    // What was seen earlier only says where to look. Pointers are selected from a fresh read.
    const now = cluster.runtime.clock.now()
    const tempting = new Set(this.#select().map(({ tenant }) => this.#shards.of(tenant)))
    const fresh = await this.#shards.refresh(
      tempting,
      roomForNewcomers(intake.capacity()),
      intake.tenants,
    )
    if (stopping.aborted) return
    if (fresh.size > 0) {
      for (const visit of this.#select())
        if (fresh.has(this.#shards.of(visit.tenant))) this.#pass(visit)
      bell.ring()
    } else {
      this.#shards.watch()
    }
    const patienceEnds = least(this.#candidates(), (candidate) => patienceEndsAt(candidate, now))
    await bell.wait(Math.min(this.#shards.nextReadAt, intake.reopensAt(now), patienceEnds))
  }

  #select(): Visit[] {
    const { standing, settings, intake, cluster } = this.#options
    const { clock, random } = cluster.runtime
    const candidates = this.#candidates()
    if (candidates.length === 0) return []
    const now = clock.now()
    return planVisits(
      rank(candidates, { standing, selectionFrac: settings.selectionFrac, now, random }),
      intake.capacity(),
      now,
    )
  }

  #candidates(): Candidate[] {
    const { intake } = this.#options
    return this.#shards.views.flatMap((view) =>
      [...view.candidates.values()].filter(
        (candidate) => view.isCurrent(candidate) && !intake.isVisiting(candidate.tenant),
      ),
    )
  }

  #pass(visit: Visit): void {
    const { intake, bell } = this.#options
    const onEnd = (): void => {
      this.#shards.of(visit.tenant).markVisited(visit.tenant)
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
