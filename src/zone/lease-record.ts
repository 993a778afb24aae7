import { asBuffer, decode, encode, records } from '../base/records.js'
import { readAll } from '../store/paging.js'
import type { ReadOptions, Row } from '../store/store.js'
import { readItem, type StoredItem } from './item.js'
import type { Blame } from './outcome.js'
import type { Zone } from './zone.js'
import type { LeaseKey } from './zone-keys.js'

// A consumer's lease is two keys. `leaseItems` is written once. `leaseState` is small, and is all
// that a renewal or a partial completion rewrites.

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
}

export interface LeaseRow extends LeaseKey {
  /** Undefined if it cannot be decoded. */
  readonly state: LeaseState | undefined
}

export function writeLeaseItems(
  { tx, keys }: Zone,
  lease: LeaseKey,
  items: readonly StoredItem[],
): void {
  const placed = items.map(({ key, value }) => ({ place: keys.toPlaceBytes(key), record: value }))
  tx.set(keys.leaseItems(lease), encode(records.LeaseItems, { items: placed }))
}

/** Ends the lease when no item is left open. */
export function writeLeaseState(zone: Zone, lease: LeaseKey, state: LeaseState): void {
  if (state.open.length === 0) clearLease(zone, lease)
  else
    zone.tx.set(
      zone.keys.leaseState(lease),
      encode(records.LeaseState, state as records.LeaseState),
    )
}

export function clearLease({ tx, keys }: Zone, lease: LeaseKey): void {
  tx.clear(keys.leaseState(lease))
  tx.clear(keys.leaseItems(lease))
}

export async function readLeaseState(
  { tx, keys }: Zone,
  lease: LeaseKey,
): Promise<LeaseState | undefined> {
  return parseLeaseState(await tx.get(keys.leaseState(lease)))
}

export function parseLeaseState(value: Buffer | undefined): LeaseState | undefined {
  const state = decode(records.LeaseState, value)
  if (!state?.open.length) return undefined
  const { expiresAt, holder, open, unstarted, crowded } = state
  return { expiresAt, holder, open, unstarted, crowded, progress: state.progress as Progress[] }
}

/** Undefined if the record is absent or cannot be decoded. */
export async function readLeaseItems(
  zone: Zone,
  lease: LeaseKey,
  options?: ReadOptions,
): Promise<StoredItem[] | undefined> {
  const { tx, keys } = zone
  const stored = decode(records.LeaseItems, await tx.get(keys.leaseItems(lease), options))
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
      const items = await readLeaseItems(zone, lease, { snapshot: true })
      return (state?.open ?? []).flatMap((position) => {
        const item = items?.[position]
        return item && state ? [{ item, lease, state, position }] : []
      })
    })
    yield (await Promise.all(read)).flat()
  }
}
