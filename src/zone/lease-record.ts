import { NEVER } from '../base/clock.js'
import { asBuffer, decode, encode, records } from '../base/records.js'
import { readAll } from '../store/paging.js'
import type { ReadOptions, Row } from '../store/store.js'
import { readItem, type StoredItem } from './item.js'
import type { Blame } from './outcome.js'
import type { Zone } from './zone.js'
import type { LeaseKey } from './zone-keys.js'

// A consumer's lease is two keys. `leaseItems` is written once. `leaseState` is small, and is all
// that a renewal or a partial completion rewrites. A compact lease has so few bytes of items that
// they lie in `leaseState`, and it has no other key.

export interface Progress {
  readonly position: number
  readonly value: Uint8Array
}

export interface LeaseState extends Blame {
  readonly expiresAt: number
  readonly holder: string
  /** Positions of the items that are still held. */
  readonly open: readonly number[]
  readonly progress: readonly Progress[]
  /** The items of a compact lease. Empty for any other. */
  readonly items: readonly records.PlacedItem.$Properties[]
}

/** A consumer's hold on some items of one type, which are out of the order meanwhile. */
export interface BatchLease extends LeaseKey {
  readonly items: readonly StoredItem[]
  readonly expiresAt: number
  /** Whether it is one key, whose expiry a reminder watches, and not the pointer. */
  readonly isCompact?: boolean
  /** A hint: whether its visit left no item waiting. */
  readonly tookAll?: boolean
}

export interface LeaseRow extends LeaseKey {
  /** Undefined if it cannot be decoded. */
  readonly state: LeaseState | undefined
}

/** Writes a new lease: in one key if it is compact, and otherwise in two. */
export function writeLease(
  zone: Zone,
  lease: BatchLease,
  holder: string,
  unstarted: boolean,
): void {
  const { tx, keys } = zone
  const items = lease.items.map(({ key, value }) => ({
    place: keys.toPlaceBytes(key),
    record: value,
  }))
  if (!lease.isCompact) tx.set(keys.leaseItems(lease), encode(records.LeaseItems, { items }))
  writeLeaseState(zone, lease, {
    expiresAt: lease.expiresAt,
    holder,
    open: items.map((_, position) => position),
    unstarted,
    crowded: false,
    items: lease.isCompact ? items : [],
    progress: [],
  })
}

/** Ends the lease when no item is left open. */
export function writeLeaseState(zone: Zone, lease: LeaseKey, state: LeaseState): void {
  const { expiresAt, holder, open, unstarted, crowded, items, progress } = state
  const isCompact = items.length > 0
  if (open.length === 0) {
    clearLease(zone, lease, isCompact)
    return
  }
  const stored = {
    // The first release would take a compact lease that has expired for damaged, and drop its items.
    expiresAt: isCompact ? NEVER : expiresAt,
    compactExpiresAt: isCompact ? expiresAt : 0,
    holder,
    open,
    unstarted,
    crowded,
    items,
    progress,
  }
  zone.tx.set(zone.keys.leaseState(lease), encode(records.LeaseState, stored as records.LeaseState))
}

export function clearLease({ tx, keys }: Zone, lease: LeaseKey, isCompact = false): void {
  tx.clear(keys.leaseState(lease))
  if (!isCompact) tx.clear(keys.leaseItems(lease))
}

export function parseLeaseState(value: Buffer | undefined): LeaseState | undefined {
  const state = decode(records.LeaseState, value)
  if (!state?.open.length) return undefined
  const { holder, open, unstarted, crowded, items } = state
  const expiresAt = items.length > 0 ? state.compactExpiresAt : state.expiresAt
  return {
    expiresAt,
    holder,
    open,
    unstarted,
    crowded,
    items,
    progress: state.progress as Progress[],
  }
}

/** Undefined if the record is absent or cannot be decoded. */
export async function readLeaseItems(
  { tx, keys }: Zone,
  lease: LeaseRow,
  options?: ReadOptions,
): Promise<StoredItem[] | undefined> {
  const stored = lease.state?.items.length
    ? lease.state
    : decode(records.LeaseItems, await tx.get(keys.leaseItems(lease), options))
  if (!stored?.items.length) return undefined
  return (stored.items as records.PlacedItem[]).map(({ place, record }) =>
    readItem(keys, [keys.fromPlaceBytes(place), asBuffer(record)]),
  )
}

/** A snapshot read, since holders keep renewing. The list is bounded by what consumers can hold. */
export async function listLeases({ tx, keys }: Zone): Promise<LeaseRow[]> {
  const rows = await readAll(tx, keys.section('leaseStates'), { snapshot: true })
  return rows.flatMap(([key, value]: Row) => {
    const lease = keys.parseLease(key)
    return lease ? [{ ...lease, state: parseLeaseState(value) }] : []
  })
}

export interface LeasedItem {
  readonly item: StoredItem
  readonly lease: LeaseKey
  readonly state: LeaseState
  readonly position: number
}

/** Every item that a consumer holds, a few leases at a time, as snapshot reads. */
export async function* leasedItems(zone: Zone, type?: string): AsyncGenerator<LeasedItem[]> {
  const leases = (await listLeases(zone)).filter(
    (lease) => type === undefined || lease.type === type,
  )
  for (let start = 0; start < leases.length; start += 64) {
    const read = leases.slice(start, start + 64).map(async ({ state, ...lease }) => {
      const items = await readLeaseItems(zone, { ...lease, state }, { snapshot: true })
      return (state?.open ?? []).flatMap((position) => {
        const item = items?.[position]
        return item && state ? [{ item, lease, state, position }] : []
      })
    })
    yield (await Promise.all(read)).flat()
  }
}
