import { NEVER } from '../../base/clock.js'
import type { Account, Ledger } from './account.js'
import type { Load } from './load.js'
import type { Offer } from './offer.js'

/** For how many horizons a tenant competes by what its last visit left, if no scan has found it since. */
const REMEMBERED_FOR = 5
/** Worker time is worth a visit of its own to report from this many horizons, and this part of an item. */
const REPORT_HORIZONS = 4
const REPORT_ITEMS = { running: 2, ended: 0.25 }

export interface FollowUps {
  /** What the scanner found, and the tenants that this consumer knows more about. */
  readonly offers: readonly Offer[]
  /** The tenants whose stored tags are too far from what they have used. */
  readonly reports: readonly Offer[]
}

/**
 * Adds to a scan what this consumer knows of the tenants that it is serving, so that none loses its
 * turn while the scanner catches up. It also puts to rest the accounts that have nothing left to do.
 */
export function withFollowUps(
  found: readonly Offer[],
  open: readonly Ledger[],
  load: Load,
  now: number,
): FollowUps {
  const { horizon } = load.readAhead
  const offers = [...found]
  const reports: Offer[] = []
  for (const ledger of open) {
    let indexes: Map<string, number> | undefined
    for (const account of ledger.active.values()) {
      if (account.isVisited) continue
      const isRecent =
        account.turns.length > 0 && Math.abs(now - account.visitedAt) <= REMEMBERED_FOR * horizon
      const hasReport = isWorthReporting(account, horizon)
      if (!isRecent && !hasReport && account.visitAt > now) {
        if (!account.hasWorkHere && account.heldWorkers === 0 && account.visitAt === NEVER)
          ledger.rest(account)
        continue
      }
      indexes ??= indexesOf(found, ledger)
      const index = indexes.get(account.tenant) ?? offers.length
      const offer = followUp(account, offers[index], isRecent && load.room.most > 0, now)
      offers[index] = offer
      if (hasReport) reports.push(offer)
    }
  }
  return { offers, reports }
}

function followUp(
  account: Account,
  scanned: Offer | undefined,
  hasRoom: boolean,
  now: number,
): Offer {
  const { tenant, ledger, turns, visitedAt, visitAt, seenAt } = account
  // Items that a limit or a key held back have no turn yet, as if they had only a wake note.
  const isWoken = visitAt <= now && turns.length === 0
  if (visitAt <= now && !isWoken) account.visitAt = NEVER
  const candidate =
    scanned && (!isWoken || scanned.isSelected)
      ? scanned.candidate
      : {
          tenant,
          shard: -1,
          turns: [...turns],
          waitingSince: isWoken ? visitAt : visitedAt,
          notedSince: isWoken ? visitAt : undefined,
          hasLocalNote: true,
          seenAt,
        }
  const isSelected = isWoken || (scanned?.isSelected ?? false)
  return {
    candidate,
    ledger,
    isOwn: ledger.owns(tenant),
    isSelected,
    wantsRoom: hasRoom && account.isQuiet,
  }
}

/** A running item is reported ever more seldom, since the tenant's typical item grows with it. */
function isWorthReporting({ queue, turns, all }: Account, horizon: number): boolean {
  if (queue.length > 0 || Math.abs(all.unreported) <= REPORT_HORIZONS * horizon) return false
  const part = all.running > 0 && all.unreported > 0 ? REPORT_ITEMS.running : REPORT_ITEMS.ended
  return turns.some(({ backlog }) => Math.abs(all.unreported) > part * (backlog?.itemTime ?? 0))
}

function indexesOf(offers: readonly Offer[], ledger: Ledger): Map<string, number> {
  const indexes = new Map<string, number>()
  for (const [index, offer] of offers.entries())
    if (offer.ledger === ledger) indexes.set(offer.candidate.tenant, index)
  return indexes
}
