import { groupBy, least } from '../base/collections.js'
import { remainder } from '../store/paging.js'
import type { KeyRange, Page, Transaction } from '../store/store.js'
import { CHORES } from './pointer.js'
import type { TenantTurn, TopLevelKeys } from './top-level-keys.js'

/** The first read is short, because the range may hold a million pointers that are not due. */
const PROBE_ROWS = 4
const MANY_TYPES = 4

export interface ShardQuery {
  readonly shard: number
  readonly types: readonly string[]
  readonly now: number
  /** For each type, and for the notes. */
  readonly limit: number
  /** Where the last peek stopped reading notes, which are sorted by tenant name. */
  readonly unreadNotes: KeyRange | undefined
}

export interface ShardPeek {
  readonly due: readonly TenantTurn[]
  /** The types that have more due turns than `limit` let through. */
  readonly cutShort: readonly string[]
  /** The earliest turn that is not yet due. */
  readonly nextDueAt: number
  readonly noted: readonly string[]
  readonly unreadNotes: KeyRange | undefined
}

/** The front of one shard, for some job types and the chores. It reads no pointer's record. */
export async function peekShard(
  tx: Transaction,
  keys: TopLevelKeys,
  query: ShardQuery,
): Promise<ShardPeek> {
  const noteRange = query.unreadNotes ?? keys.notes(query.shard)
  const types = [CHORES, ...query.types]
  const [notes, fronts] = await Promise.all([
    tx.getRange(noteRange, { limit: query.limit, snapshot: true }),
    peekFronts(tx, keys, query, types),
  ])
  const turns = fronts.flatMap(({ rows }) => rows.flatMap(([key]) => keys.parseTurn(key) ?? []))
  return {
    due: turns.filter(({ vestsAt }) => vestsAt <= query.now),
    cutShort: types.filter((_, index) => fronts[index]?.more),
    nextDueAt: least(
      turns.filter(({ vestsAt }) => vestsAt > query.now),
      ({ vestsAt }) => vestsAt,
    ),
    noted: notes.rows.flatMap(([key]) => keys.tenantIn(key) ?? []),
    unreadNotes: remainder(noteRange, notes),
  }
}

/** A page for each type. A shard with few turns is read whole, however many types there are. */
async function peekFronts(
  tx: Transaction,
  keys: TopLevelKeys,
  query: ShardQuery,
  types: readonly string[],
): Promise<Page[]> {
  if (types.length > MANY_TYPES) {
    const { rows, more } = await tx.getRange(keys.allTurns(query.shard), {
      limit: PROBE_ROWS * types.length,
      snapshot: true,
    })
    if (!more) {
      const byType = groupBy(rows, ([key]) => keys.parseTurn(key)?.type)
      return types.map((type) => ({ rows: byType.get(type) ?? [], more: false }))
    }
  }
  return Promise.all(types.map((type) => peekTurns(tx, keys, query, type)))
}

/** The due turns, up to the limit, and at least the first later one. */
async function peekTurns(
  tx: Transaction,
  keys: TopLevelKeys,
  { shard, now, limit }: ShardQuery,
  type: string,
): Promise<Page> {
  const all = keys.turns(shard, type)
  const later = keys.turnsAfter(shard, type, now)
  const probe = await tx.getRange(all, { limit: PROBE_ROWS, snapshot: true })
  const rest = remainder(all, probe)
  if (rest === undefined || rest.begin.compare(later) >= 0) return { rows: probe.rows, more: false }
  const [due, next] = await Promise.all([
    tx.getRange({ begin: rest.begin, end: later }, { limit, snapshot: true }),
    tx.getRange({ begin: later, end: all.end }, { limit: 1, snapshot: true }),
  ])
  return { rows: [...probe.rows, ...due.rows, ...next.rows], more: due.more }
}

/** By shard, a value that changes whenever the shard gains a note or an earlier turn. */
export async function readSignals(
  tx: Transaction,
  keys: TopLevelKeys,
): Promise<(Buffer | undefined)[]> {
  const { rows } = await tx.getRange(keys.section('signals'), {
    limit: keys.shards,
    snapshot: true,
  })
  const signals: (Buffer | undefined)[] = []
  for (const [key, value] of rows) signals[keys.shardIn(key)] = value
  return signals
}
