import { least } from '../../base/collections.js'
import { shuffled } from '../../base/random.js'
import type { Runtime } from '../../base/runtime.js'
import type { Bell } from '../../base/wakeup.js'
import { hasRoomFor } from '../scheduler/capacity.js'
import type { Intake } from '../scheduler/pending-visits.js'
import { planVisits } from '../scheduler/plan-visits.js'
import type { Candidate } from '../shared/candidate.js'
import type { ConsumerSettings } from '../shared/settings.js'
import { inRotation, patienceEndsAt, rank } from './selection.js'
import type { Site } from './source-scanner.js'

export interface ScannerOptions {
  readonly runtime: Runtime
  readonly settings: ConsumerSettings
  readonly intake: Intake
  /** Rings whenever a scan might now find something to do. */
  readonly bell: Bell
}

/** What one top-level queue has that could be visited. */
interface Peeked {
  readonly site: Site
  readonly candidates: readonly Candidate[]
}

/**
 * Algorithm 1: goes round the top-level queues in random order, selects pointers from each, and
 * passes them to the managers.
 */
export class Scanner {
  readonly #options: ScannerOptions
  readonly #sites: Site[] = []

  constructor(options: ScannerOptions) {
    this.#options = options
  }

  add(site: Site): void {
    this.#sites.push(site)
    this.#options.bell.ring()
  }

  /** Scans until `stopping` aborts. It never rejects. */
  async run(stopping: AbortSignal): Promise<void> {
    const { bell } = this.#options
    stopping.addEventListener('abort', () => {
      for (const site of this.#sites) site.close()
      bell.ring()
    })
    while (!stopping.aborted) await bell.wait(this.#round())
  }

  /** Says when the next round is due, if nothing happens before. */
  #round(): number {
    const { runtime, intake } = this.#options
    const now = runtime.clock.now()
    const peeked = shuffled(this.#sites, runtime.random).map((site) => ({
      site,
      candidates: site.candidates(),
    }))
    if (peeked.some(({ candidates }) => candidates.length > 0)) this.#select(peeked, now)
    for (const site of this.#sites) site.refresh()
    return Math.min(
      intake.reopensAt(now),
      least(peeked, (each) => nextLookAt(each, now)),
    )
  }

  #select(peeked: readonly Peeked[], now: number): void {
    const { runtime, settings, intake } = this.#options
    const capacity = intake.capacity()
    const ranked = peeked.map(({ site, candidates }) =>
      rank(candidates, {
        standing: site.standing,
        selectionFrac: settings.selectionFrac,
        patience: site.patience.at(now),
        now,
        random: runtime.random,
        hasRoomFor: (type) => hasRoomFor(capacity, type),
      }),
    )
    const { candidates, listOf } = inRotation(ranked, settings.processingBound)
    for (const visit of planVisits(candidates, capacity, now))
      peeked[listOf(visit.tenant)]?.site.pass(visit, now)
  }
}

function nextLookAt({ site, candidates }: Peeked, now: number): number {
  const patience = site.patience.at(now)
  return Math.min(
    site.nextReadAt,
    least(candidates, (candidate) => patienceEndsAt(candidate, patience, now)),
  )
}
