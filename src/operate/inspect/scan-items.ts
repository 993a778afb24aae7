// Scans a tenant's items state by state, in pages that each fit in a transaction.

import { keyAfter, Subspace } from '../../store/keys.js'
import type { KeyRange } from '../../store/store.js'
import { readCounts } from '../../zone/counts.js'
import { parseDead } from '../../zone/dead.js'
import { type Allowance, Head, vestedBy } from '../../zone/head.js'
import { BLOCKED } from '../../zone/item.js'
import { leasedItems } from '../../zone/lease-record.js'
import type { Located } from '../../zone/locate.js'
import type { Window } from '../../zone/run-cursor.js'
import type { Zone } from '../../zone/zone.js'
import { ZoneKeys } from '../../zone/zone-keys.js'
import type { ItemState } from './item-info.js'

const DEAD_PAGE = { limit: 1_000, maxBytes: 1_000_000 } as const

export interface Selection {
  readonly states: readonly ItemState[]
  readonly type: string | undefined
  /** Items that vest after this time are delayed. The others are ready. */
  readonly now: number
}

/** Where a scan continues. Leased and dead items are scanned in the order of their ids. */
export interface Position {
  readonly state: ItemState
  readonly after?: { readonly priority: number; readonly vestsAt: number; readonly name: string }
}

export interface ScanPage {
  /** These items are all in the state `from.state`. */
  readonly found: readonly Located[]
  readonly next: Position | undefined
}

interface StatePage {
  readonly found: readonly Located[]
  /** The item to continue after. Set only if the state may have more items. */
  readonly last?: Located
}

export function windowOf(state: 'ready' | 'delayed' | 'blocked', now: number): Window {
  if (state === 'ready') return vestedBy(now)
  return state === 'delayed'
    ? { from: now + 1, until: BLOCKED - 1 }
    : { from: BLOCKED, until: BLOCKED }
}

export function positionOf(state: ItemState, { where, item }: Located): Position {
  const { priority, vestsAt, uid, id } = item
  return { state, after: { priority, vestsAt, name: where === 'order' ? uid : id } }
}

/**
 * Reads one page, with snapshot reads. The waiting items in a page are consecutive in their types'
 * runs.
 */
export async function scanItems(
  zone: Zone,
  selection: Selection,
  from: Position,
  allowance: Allowance,
): Promise<ScanPage> {
  const { states, type, now } = selection
  const { state, after } = from
  const count = state === 'leased' || state === 'dead' ? state : 'waiting'
  const types = [...(await readCounts(zone))].flatMap(([name, counts]) =>
    counts[count] > 0 && (type ?? name) === name ? name : [],
  )
  const read = (): Promise<StatePage> => {
    if (state === 'leased') return leasedAfter(zone, type, after, allowance)
    if (state === 'dead') return deadAfter(zone, type, after, allowance)
    const keys = after ? new KeysAfter(zone.keys.space, after) : zone.keys
    return waitingIn(new Head({ ...zone, keys }, types, windowOf(state, now)), allowance)
  }
  const { found, last }: StatePage = types.length > 0 ? await read() : { found: [] }
  const following = states[states.indexOf(state) + 1]
  return { found, next: last ? positionOf(state, last) : following && { state: following } }
}

/** A zone's keys, with each type's run starting after the scan's position. */
class KeysAfter extends ZoneKeys {
  readonly #after: NonNullable<Position['after']>

  constructor(space: Subspace, after: NonNullable<Position['after']>) {
    super(space)
    this.#after = after
  }

  override run(type: string): KeyRange {
    const { priority, vestsAt, name } = this.#after
    const passed = this.item({ type, priority, vestsAt, uid: name, id: '', indexed: false })
    return { begin: new Subspace(passed).range().end, end: super.run(type).end }
  }
}

async function waitingIn(head: Head, allowance: Allowance): Promise<StatePage> {
  const found = (await head.next(allowance)).map((item) => ({ where: 'order' as const, item }))
  const hasMore = (await head.next({ items: 1, bytes: 1 })).length > 0
  // The scan cannot continue from a key that cannot be decoded.
  return { found, last: hasMore ? found.findLast(({ item }) => item.damage !== 'key') : undefined }
}

/** Reads all the leased items, which is bounded by how many the consumers can hold. */
async function leasedAfter(
  zone: Zone,
  type: string | undefined,
  after: Position['after'],
  allowance: Allowance,
): Promise<StatePage> {
  const all: Located[] = []
  for await (const some of leasedItems(zone, type))
    for (const each of some)
      if (each.item.id > (after?.name ?? '')) all.push({ where: 'lease', ...each })
  const found = withinAllowance(
    all.sort((a, b) => (a.item.id < b.item.id ? -1 : 1)),
    allowance,
  )
  return { found, last: found.length < all.length ? found.at(-1) : undefined }
}

async function deadAfter(
  zone: Zone,
  type: string | undefined,
  after: Position['after'],
  allowance: Allowance,
): Promise<StatePage> {
  const { tx, keys } = zone
  const all = keys.section('dead')
  const { rows, more } = await tx.getRange(
    after ? { begin: keyAfter(keys.dead(after.name)), end: all.end } : all,
    {
      // Dead items are not grouped by type, so a filter by type needs a longer page.
      limit: type === undefined ? allowance.items : DEAD_PAGE.limit,
      maxBytes: DEAD_PAGE.maxBytes,
      snapshot: true,
    },
  )
  const read = rows
    .map((row): Located => ({ where: 'dead', item: parseDead(zone, row) }))
    .filter(({ item }) => item.id !== '')
  const wanted = read.filter(({ item }) => type === undefined || item.type === type)
  const found = withinAllowance(wanted, allowance)
  if (found.length < wanted.length) return { found, last: found.at(-1) }
  return { found, last: more ? read.at(-1) : undefined }
}

/** As in `Head.next`, the last item may exceed `bytes`. */
function withinAllowance(all: readonly Located[], { items, bytes }: Allowance): Located[] {
  const found: Located[] = []
  let bytesLeft = bytes
  for (const each of all.slice(0, items)) {
    if (bytesLeft <= 0) break
    found.push(each)
    bytesLeft -= payloadBytes(each)
  }
  return found
}

export function payloadBytes({ item: { record } }: Located): number {
  return record.payload.length + record.chunkedBytes
}
