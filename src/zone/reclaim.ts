import { least, sum } from '../base/collections.js'
import { singleKey } from '../store/keys.js'
import { addCounts, type CountsByType } from './counts.js'
import { putDamagedAsDead } from './dead.js'
import { readIdEntry } from './id-entry.js'
import { placeholderPlace, rawRecord, type StoredItem } from './item.js'
import {
  clearLease,
  type LeaseRow,
  type LeaseState,
  listLeases,
  readLeaseItems,
} from './lease-record.js'
import { afterLostLease, storeOutcome } from './outcome.js'
import { bytesToMove } from './transaction-bytes.js'
import type { Zone } from './zone.js'

/** These bound one transaction. Expired leases beyond them make the zone due again at once. */
const MAX_LEASES = 200
const MAX_BYTES = 2_000_000
const LEASES_AT_ONCE = 8

export interface Reclaimed {
  /** How many leases were ended. */
  readonly leases: number
  /** The earliest expiry among the leases that remain. */
  readonly nextExpiry: number
}

/** Ends the leases that have expired, and gives their items back their places. */
export async function reclaimExpired(
  zone: Zone,
  counts: CountsByType,
  now: number,
): Promise<Reclaimed> {
  const leases = await listLeases(zone)
  const expiryOf = ({ state }: LeaseRow): number => state?.expiresAt ?? 0
  const due = leases.filter((lease) => expiryOf(lease) <= now).slice(0, MAX_LEASES)
  const expired: LeaseRow[] = []
  for (let bytes = 0; due.length > 0 && bytes < MAX_BYTES; ) {
    const some = due.splice(0, LEASES_AT_ONCE)
    bytes += sum(await Promise.all(some.map((lease) => reclaim(zone, lease, now))), Number)
    expired.push(...some)
  }
  uncountDamaged(zone, leases, expired, counts)
  const ended = new Set(expired)
  return {
    leases: ended.size,
    nextExpiry: least(
      leases.filter((lease) => !ended.has(lease)),
      expiryOf,
    ),
  }
}

/** Ends one lease, and returns about how many bytes that wrote. */
async function reclaim(zone: Zone, lease: LeaseRow, now: number): Promise<number> {
  const { tx, keys } = zone
  const { type, state } = lease
  // The listing was a snapshot read. A renewal or a completion since then must win.
  tx.addReadConflict(singleKey(keys.leaseState(lease)))
  const items = await readLeaseItems(zone, lease)
  const counts = { waiting: 0, dead: 0, leased: -(state?.open.length ?? 0) }
  if (items === undefined) {
    const key = keys.leaseItems(lease)
    // A compact lease has its items in its state.
    const bytes = (await tx.get(key)) ?? (await tx.get(keys.leaseState(lease)))
    const record = rawRecord(bytes ?? Buffer.alloc(0))
    putDamagedAsDead(zone, { ...placeholderPlace(type, key), record }, 'lease record', now)
    counts.dead++
  }
  const held = await stillHeld(zone, items ?? [], state)
  for (const item of held) counts[requeueOrMarkDead(zone, item, state, now)]++
  clearLease(zone, lease)
  addCounts(zone, type, counts)
  return sum(held, bytesToMove)
}

/**
 * The items that the lease still holds. If `state` is damaged, an item counts as held unless its
 * key or its id entry shows that it has left the lease.
 */
async function stillHeld(
  zone: Zone,
  items: readonly StoredItem[],
  state: LeaseState | undefined,
): Promise<StoredItem[]> {
  const held = await Promise.all(
    items.map(async (item, position) => {
      if (state) return state.open.includes(position)
      const [entry, inOrder] = await Promise.all([
        readIdEntry(zone, item.id),
        zone.tx.get(item.key),
      ])
      if (inOrder) return false
      return item.indexed ? entry?.state === 'live' && entry.key.equals(item.key) : !entry
    }),
  )
  return items.filter((_, position) => held[position])
}

function requeueOrMarkDead(
  zone: Zone,
  item: StoredItem,
  state: LeaseState | undefined,
  now: number,
): 'waiting' | 'dead' {
  if (state === undefined || item.damage) {
    // A damaged state does not say which items had completed, so an operator must decide.
    putDamagedAsDead(zone, item, 'lease record', now)
    return 'dead'
  }
  const outcome = afterLostLease(item, state, now)
  storeOutcome(zone, item, outcome, now)
  return outcome.kind === 'dead' ? 'dead' : 'waiting'
}

/**
 * Corrects the leased count for leases whose state is damaged. They held whatever the readable
 * leases of their type do not account for.
 */
function uncountDamaged(
  zone: Zone,
  all: readonly LeaseRow[],
  ended: readonly LeaseRow[],
  counts: CountsByType,
): void {
  for (const type of new Set(ended.filter(({ state }) => !state).map(({ type }) => type))) {
    const accountedFor = sum(all, (lease) =>
      lease.type === type ? (lease.state?.open.length ?? 0) : 0,
    )
    addCounts(zone, type, { leased: accountedFor - (counts.get(type)?.leased ?? 0) })
  }
}
