// The scanner (the paper's Algorithm 1). Each source has a `SourceScanner`, whose `ShardReader`
// reads due turns and wake notes into a `ShardView` for each shard of the top-level queue. A scan
// takes the candidates from those views, ranks the arrivals (`selection.ts`), asks the scheduler
// whom to visit, and passes the visits to the managers. A scan never waits for the
// store. Between scans the loop sleeps until `wakeup` is notified or something comes due.
//
// A consumer serves its own shards in order. It helps with another consumer's shard only when work
// there has waited for `HelpDelay`.

import { sleep } from '../../base/clock.js'
import { least } from '../../base/collections.js'
import { shuffled } from '../../base/random.js'
import type { Runtime } from '../../base/runtime.js'
import type { Wakeup } from '../../base/wakeup.js'
import { CHORES } from '../../top-level/turn.js'
import type { Dispatcher } from '../dispatcher/dispatcher.js'
import type { PendingVisits } from '../dispatcher/pending-visits.js'
import type { Offer } from '../scheduler/offer.js'
import type { HeldBytes } from '../scheduler/plan-visits.js'
import type { Scheduler } from '../scheduler/scheduler.js'
import type { Candidate } from '../shared/candidate.js'
import type { ConsumerSettings } from '../shared/settings.js'
import { nextHelpAt, rank, roundRobin } from './selection.js'
import type { SourceScanner } from './source-scanner.js'

/** A scan weighs every backlogged tenant that it has read. From this many, scans are spaced out. */
const CROWD = 100
/** The pause is a millisecond for so many of them, and at most this part of the read-ahead. */
const PAUSE = { tenants: 25, horizons: 0.125 }

export interface ScannerOptions {
  readonly runtime: Runtime
  readonly settings: ConsumerSettings
  readonly scheduler: Scheduler
  readonly dispatcher: Dispatcher
  readonly pendingVisits: PendingVisits
  readonly heldBytes: HeldBytes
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
  /** How many backlogged tenants the last scan weighed. */
  #weighed = 0

  constructor(options: ScannerOptions) {
    this.#options = options
  }

  add(source: SourceScanner): void {
    this.#sources.push(source)
    this.#options.wakeup.notify()
  }

  /** Scans until `stopping` aborts. It never rejects. */
  async run(stopping: AbortSignal): Promise<void> {
    const { wakeup, scheduler, runtime } = this.#options
    stopping.addEventListener('abort', () => {
      for (const source of this.#sources) source.close()
      wakeup.notify()
    })
    while (!stopping.aborted) {
      const nextAt = this.#scan()
      const pause = Math.min(this.#weighed / PAUSE.tenants, scheduler.horizon * PAUSE.horizons)
      if (this.#weighed >= CROWD) await sleep(runtime.clock, Math.ceil(pause), stopping)
      await wakeup.wait(nextAt)
    }
  }

  /** Scans once. Returns when the next scan is due, unless `wakeup` is notified first. */
  #scan(): number {
    const { runtime, scheduler, dispatcher, pendingVisits } = this.#options
    const now = runtime.clock.now()
    dispatcher.handBackOverdue()
    const peeked = shuffled(this.#sources, runtime.random)
      .filter((source) => source.isOpen)
      .map((source) => ({ source, candidates: source.candidates() }))
    this.#select(peeked, now)
    // Time alone can free a token, or a worker that was held.
    dispatcher.dispatch()
    for (const source of this.#sources) source.refresh()
    return Math.min(
      scheduler.nextChangeAt(now),
      pendingVisits.nextStallAt,
      least(this.#sources, ({ nextReadAt }) => nextReadAt),
      least(peeked, (each) => nextScanAt(each, now)),
    )
  }

  #select(peeked: readonly Peeked[], now: number): void {
    const { scheduler, heldBytes } = this.#options
    const open = peeked.map(({ source }) => source.ledger)
    for (const planned of scheduler.plan(this.#offers(peeked, now), open, heldBytes, now))
      peeked
        .find(({ source }) => source.ledger === planned.offer.ledger)
        ?.source.startVisit(planned, now)
  }

  /** The selected candidates, best first, and then the rest of the backlog, which the scheduler orders. */
  #offers(peeked: readonly Peeked[], now: number): Offer[] {
    const { runtime, settings, scheduler } = this.#options
    const ranked = peeked.map(({ source, candidates }) =>
      rank(candidates, {
        assignment: source.assignment,
        selectionFrac: settings.selectionFrac,
        helpDelay: source.helpDelay.at(now),
        now,
        random: runtime.random,
        hasRoomFor: (type) => scheduler.hasRoomFor(type, now),
      }),
    )
    const { candidates: merged, listOf } = roundRobin(ranked, settings.processingBound)
    // No more arrivals than this can be visited at once. Chores do not wait for their place.
    const candidates = merged.filter(
      ({ turns }, place) =>
        place < Math.max(CROWD, settings.selectionMax) || turns.some(({ type }) => type === CHORES),
    )
    const offers = candidates.map((each) =>
      (peeked[listOf(each.tenant)] as Peeked).source.offer(each, true),
    )
    const selected = new Set(candidates)
    for (const { source, candidates } of peeked)
      for (const each of candidates)
        if (each.turns.some(({ backlog }) => backlog) && !selected.has(each))
          offers.push(source.offer(each, false))
    this.#weighed = offers.length - candidates.length
    return offers
  }
}

function nextScanAt({ source, candidates }: Peeked, now: number): number {
  const helpDelay = source.helpDelay.at(now)
  return least(candidates, (candidate) => nextHelpAt(candidate, helpDelay, now))
}
