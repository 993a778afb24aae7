// The scanner (the paper's Algorithm 1). Each source has a `SourceScanner`, whose `ShardReader`
// reads due turns and wake notes into a `ShardView` for each shard of the top-level queue. A scan
// takes the candidates from those views, ranks them (`selection.ts`), asks `planVisits` how many
// items to lease from each, and passes the visits to the managers. A scan never waits for the
// store. Between scans the loop sleeps until `wakeup` is notified or something comes due.
//
// A consumer serves its own shards in order. It helps with another consumer's shard only when work
// there has waited for `HelpDelay`.

import { least } from '../../base/collections.js'
import { shuffled } from '../../base/random.js'
import type { Runtime } from '../../base/runtime.js'
import type { Wakeup } from '../../base/wakeup.js'
import { hasRoomFor } from '../scheduler/capacity.js'
import type { PendingVisits } from '../scheduler/pending-visits.js'
import { planVisits } from '../scheduler/plan-visits.js'
import type { Candidate } from '../shared/candidate.js'
import type { ConsumerSettings } from '../shared/settings.js'
import { nextHelpAt, rank, roundRobin } from './selection.js'
import type { SourceScanner } from './source-scanner.js'

export interface ScannerOptions {
  readonly runtime: Runtime
  readonly settings: ConsumerSettings
  readonly pendingVisits: PendingVisits
  /** Notified whenever a scan might now find something to do. */
  readonly wakeup: Wakeup
}

/** The candidates of one top-level queue. */
interface Peeked {
  readonly source: SourceScanner
  readonly candidates: readonly Candidate[]
}

/**
 * Algorithm 1: takes the top-level queues in random order, selects pointers from each, and passes
 * the pointers to the managers.
 */
export class Scanner {
  readonly #options: ScannerOptions
  readonly #sources: SourceScanner[] = []

  constructor(options: ScannerOptions) {
    this.#options = options
  }

  add(source: SourceScanner): void {
    this.#sources.push(source)
    this.#options.wakeup.notify()
  }

  /** Scans until `stopping` aborts. It never rejects. */
  async run(stopping: AbortSignal): Promise<void> {
    const { wakeup } = this.#options
    stopping.addEventListener('abort', () => {
      for (const source of this.#sources) source.close()
      wakeup.notify()
    })
    while (!stopping.aborted) await wakeup.wait(this.#scan())
  }

  /** Scans once. Returns when the next scan is due, unless `wakeup` is notified first. */
  #scan(): number {
    const { runtime, pendingVisits } = this.#options
    const now = runtime.clock.now()
    const peeked = shuffled(this.#sources, runtime.random).map((source) => ({
      source,
      candidates: source.candidates(),
    }))
    if (peeked.some(({ candidates }) => candidates.length > 0)) this.#select(peeked, now)
    for (const source of this.#sources) source.refresh()
    return Math.min(
      pendingVisits.reopensAt(now),
      least(peeked, (each) => nextScanAt(each, now)),
    )
  }

  #select(peeked: readonly Peeked[], now: number): void {
    const { runtime, settings, pendingVisits } = this.#options
    const capacity = pendingVisits.capacity()
    const ranked = peeked.map(({ source, candidates }) =>
      rank(candidates, {
        assignment: source.assignment,
        selectionFrac: settings.selectionFrac,
        helpDelay: source.helpDelay.at(now),
        now,
        random: runtime.random,
        hasRoomFor: (type) => hasRoomFor(capacity, type),
      }),
    )
    const { candidates, listOf } = roundRobin(ranked, settings.processingBound)
    for (const visit of planVisits(candidates, capacity, now))
      peeked[listOf(visit.tenant)]?.source.startVisit(visit, now)
  }
}

function nextScanAt({ source, candidates }: Peeked, now: number): number {
  const helpDelay = source.helpDelay.at(now)
  return Math.min(
    source.nextReadAt,
    least(candidates, (candidate) => nextHelpAt(candidate, helpDelay, now)),
  )
}
