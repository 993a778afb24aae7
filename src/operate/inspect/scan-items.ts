// Goes through a tenant's items in steps, each of which fits in a transaction.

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
  /** The time that tells ready items from delayed ones. */
  readonly now: number
}

/** The last item that a walk has passed. Leased and dead items are in the order of their ids. */
export interface Position {
  readonly state: ItemState
  readonly after?: { readonly priority: number; readonly vestsAt: number; readonly name: string }
}

export interface Step {
  /** All in the state of the position that the step began at. */
  readonly found: readonly Located[]
  readonly next: Position | undefined
}

interface Stretch {
  readonly found: readonly Located[]
  /** Set if there may be more. */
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

/** Its reads are snapshot reads. Waiting items that it finds are consecutive in their runs. */
export async function step(
  zone: Zone,
  selection: Selection,
  from: Position,
  allowance: Allowance,
): Promise<Step> {
  const { states, type, now } = selection
  const { state, after } = from
  const count = state === 'leased' || state === 'dead' ? state : 'waiting'
  const types = [...(await readCounts(zone))].flatMap(([name, counts]) =>
    counts[count] > 0 && (type ?? name) === name ? name : [],
  )
  const read = (): Promise<Stretch> => {
    if (state === 'leased') return leasedAfter(zone, type, after, allowance)
    if (state === 'dead') return deadAfter(zone, type, after, allowance)
    const keys = after ? new KeysAfter(zone.keys.space, after) : zone.keys
    return waitingIn(new Head({ ...zone, keys }, types, windowOf(state, now)), allowance)
  }
  const { found, last }: Stretch = types.length > 0 ? await read() : { found: [] }
  const following = states[states.indexOf(state) + 1]
  return { found, next: last ? positionOf(state, last) : following && { state: following } }
}

/** A zone's keys, in which each type's run begins where a walk has got to. */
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

async function waitingIn(head: Head, allowance: Allowance): Promise<Stretch> {
  const found = (await head.next(allowance)).map((item) => ({ where: 'order' as const, item }))
  const hasMore = (await head.next({ items: 1, bytes: 1 })).length > 0
  // A key that cannot be decoded has no place to go on from.
  return { found, last: hasMore ? found.findLast(({ item }) => item.damage !== 'key') : undefined }
}

/** There are only as many as the fleet holds. */
async function leasedAfter(
  zone: Zone,
  type: string | undefined,
  after: Position['after'],
  allowance: Allowance,
): Promise<Stretch> {
  const all: Located[] = []
  for await (const some of leasedItems(zone, type))
    for (const each of some)
      if (each.item.id > (after?.name ?? '')) all.push({ where: 'lease', ...each })
  const found = fitting(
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
): Promise<Stretch> {
  const { tx, keys } = zone
  const all = keys.section('dead')
  const { rows, more } = await tx.getRange(
    after ? { begin: keyAfter(keys.dead(after.name)), end: all.end } : all,
    {
      // Other types may lie between those that are wanted.
      limit: type === undefined ? allowance.items : DEAD_PAGE.limit,
      maxBytes: DEAD_PAGE.maxBytes,
      snapshot: true,
    },
  )
  const read = rows
    .map((row): Located => ({ where: 'dead', item: parseDead(zone, row) }))
    .filter(({ item }) => item.id !== '')
  const wanted = read.filter(({ item }) => type === undefined || item.type === type)
  const found = fitting(wanted, allowance)
  if (found.length < wanted.length) return { found, last: found.at(-1) }
  return { found, last: more ? read.at(-1) : undefined }
}

/** As with the head of the order, the last item may go over the bytes. */
function fitting(all: readonly Located[], { items, bytes }: Allowance): Located[] {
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
