import { groupBy } from '../base/collections.js'
import { decode, encode, records } from '../base/records.js'
import { singleKey } from '../store/keys.js'
import type { Row } from '../store/store.js'
import { addCounts } from './counts.js'
import type { Item } from './item.js'
import type { Zone } from './zone.js'

const FORGET_LIMIT = 200

export type IdEntry =
  | { readonly state: 'live'; readonly key: Buffer }
  | { readonly state: 'dead' }
  | { readonly state: 'remembered'; readonly until: number }

export async function readIdEntry(zone: Zone, id: string): Promise<IdEntry | undefined> {
  return parseIdEntry(zone, await zone.tx.get(zone.keys.idEntry(id)))
}

export function parseIdEntry({ keys }: Zone, value: Buffer | undefined): IdEntry | undefined {
  const entry = decode(records.IdEntry, value)
  if (entry?.place.length) return { state: 'live', key: keys.fromPlaceBytes(entry.place) }
  if (entry?.dead) return { state: 'dead' }
  if (entry?.rememberUntil) return { state: 'remembered', until: entry.rememberUntil }
  return undefined
}

export function pointIdAt({ tx, keys }: Zone, id: string, itemKey: Buffer): void {
  tx.set(keys.idEntry(id), encode(records.IdEntry, { place: keys.toPlaceBytes(itemKey) }))
}

export function markIdDead({ tx, keys }: Zone, id: string): void {
  tx.set(keys.idEntry(id), encode(records.IdEntry, { dead: true }))
}

export function freeId({ tx, keys }: Zone, id: string): void {
  tx.clear(keys.idEntry(id))
}

/** Keeps a completed item's id taken, for as long as its `dedupeFor` asked. */
export function rememberId(zone: Zone, { id, type, record }: Item): void {
  const { rememberUntil } = record
  zone.tx.set(zone.keys.idEntry(id), encode(records.IdEntry, { rememberUntil }))
  zone.tx.set(zone.keys.remembered(rememberUntil, id), Buffer.from(type))
  addCounts(zone, type, { remembered: 1 })
}

/**
 * Frees up to `FORGET_LIMIT` remembered ids that have expired. Returns when the next id expires.
 */
export async function forgetExpiredIds(zone: Zone, now: number): Promise<number> {
  const { tx, keys } = zone
  const page = await tx.getRange(keys.section('remembered'), {
    limit: FORGET_LIMIT,
    snapshot: true,
  })
  const untilOf = ([key]: Row): number => keys.parseRemembered(key)?.until ?? 0
  const expired = page.rows.filter((row) => untilOf(row) <= now)
  await Promise.all(expired.map((row) => freeIfUnused(zone, row)))
  for (const [type, rows] of groupBy(expired, ([, value]) => value.toString())) {
    addCounts(zone, type, { remembered: -rows.length })
  }
  const next = page.rows[expired.length]
  if (next !== undefined) return untilOf(next)
  return page.more ? now : Number.POSITIVE_INFINITY
}

async function freeIfUnused(zone: Zone, [key]: Row): Promise<void> {
  zone.tx.addReadConflict(singleKey(key))
  zone.tx.clear(key)
  const expiring = zone.keys.parseRemembered(key)
  if (expiring === undefined) return
  // The id may have been enqueued again since its time ran out.
  const entry = await readIdEntry(zone, expiring.id)
  if (entry?.state === 'remembered' && entry.until === expiring.until) freeId(zone, expiring.id)
}
