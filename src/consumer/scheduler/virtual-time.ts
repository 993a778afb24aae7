import { NEVER } from '../../base/clock.js'
import { ensure } from '../../base/collections.js'
import type { Ledger } from './account.js'
import type { Load } from './load.js'
import type { Offer } from './offer.js'

/** How many of the largest steps a tenant may lag by, and still catch up. */
const STEPS_OF_LAG = 3
/** Or for how many horizons, if that is more. Credit that took longer to save would take long to spend. */
const HORIZONS_OF_LAG = 2
const LAG_DECAY = 0.99

/**
 * Virtual time is the worker time that a backlogged tenant of weight 1 has been due so far. It follows
 * the tenant that is least far ahead. Each job type in each source has its own (`Ledger`), since other
 * fleets move it too. This consumer advances them all alike, so that leads compare across them.
 */
export class VirtualTime {
  /** How far this consumer has advanced it in all. */
  advanced = 0
  /** A tenant that cannot use its share, and so lags further, saves no more credit than this. */
  maxLag = 0
  /** Such a tenant holds virtual time back. A newcomer joins the backlog this far ahead, with the others. */
  entryLead = 0
  readonly #ledgers: readonly Ledger[]
  readonly #load: Load

  constructor(ledgers: readonly Ledger[], load: Load) {
    this.#ledgers = ledgers
    this.#load = load
  }

  /** A type that no heartbeat has told of begins at the front of its backlog. */
  learn(offers: readonly Offer[]): void {
    for (const [ledger, fronts] of frontsOf(offers, (ledger, type) => !ledger.knows(type)))
      for (const [type, tag] of fronts) ledger.raise(type, tag)
  }

  /** `step` is the virtual time of some tenant's slot, or of all that it has running. */
  observeStep(step: number): void {
    const { workers, fastestPace, readAhead } = this.#load
    this.maxLag = Math.max(
      this.maxLag * LAG_DECAY,
      STEPS_OF_LAG * step,
      HORIZONS_OF_LAG * readAhead.horizon * Math.min(workers, fastestPace),
    )
  }

  /** A scarce type goes no further than the front of its own backlog, whose tenants wait for its limit. */
  advance(step: number, offers: readonly Offer[]): void {
    if (step <= 0) return
    const isScarce = (type: string): boolean => this.#load.typeOf(type).isScarce
    const fronts = frontsOf(offers, (_, type) => isScarce(type))
    for (const ledger of this.#ledgers)
      ledger.advance(step, this.maxLag, (type) =>
        isScarce(type) ? (fronts.get(ledger)?.get(type) ?? 0) : NEVER,
      )
    this.advanced += step
  }
}

/** The least tag of each type that `counts`. */
function frontsOf(
  offers: readonly Offer[],
  counts: (ledger: Ledger, type: string) => boolean,
): Map<Ledger, Map<string, number>> {
  const fronts = new Map<Ledger, Map<string, number>>()
  for (const { candidate, ledger } of offers) {
    for (const { type, backlog } of candidate.turns) {
      if (backlog === undefined || !counts(ledger, type)) continue
      const own = ensure(fronts, ledger, () => new Map<string, number>())
      own.set(type, Math.min(backlog.tag, own.get(type) ?? backlog.tag))
    }
  }
  return fronts
}
