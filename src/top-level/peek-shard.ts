import { least } from '../base/collections.js'
import { remainder } from '../store/paging.js'
import type { KeyRange, Row, Transaction } from '../store/store.js'
import type { Note } from './note.js'
import type { TopLevelKeys } from './top-level-keys.js'
import type { TenantTurn, Turn } from './turn.js'
import { CHORES, isDue } from './turn.js'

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
  /** The last turn read of each list that has more due turns than the limit. */
  readonly cutShort: readonly Turn[]
  /** The earliest turn that is not yet due. */
  readonly nextDueAt: number
  readonly notes: readonly Note[]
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
  const turns = fronts.flatMap((front) => front.turns)
  return {
    due: turns.filter((turn) => isDue(turn, query.now)),
    cutShort: fronts.flatMap(({ cutShort }) => cutShort),
    nextDueAt: least(
      turns.filter((turn) => !isDue(turn, query.now)),
      ({ vestsAt }) => vestsAt,
    ),
    notes: notes.rows
      .map(([key, token]) => ({ tenant: keys.tenantIn(key), token }))
      .filter((note): note is Note => note.tenant !== undefined),
    unreadNotes: remainder(noteRange, notes),
  }
}

interface Front {
  readonly turns: readonly TenantTurn[]
  readonly cutShort: readonly Turn[]
}

/** The first turns of each type. A shard with few turns is read whole, however many types there are. */
async function peekFronts(
  tx: Transaction,
  keys: TopLevelKeys,
  query: ShardQuery,
  types: readonly string[],
): Promise<Front[]> {
  if (types.length > MANY_TYPES) {
    const { rows, more } = await tx.getRange(keys.allTurns(query.shard), {
      limit: PROBE_ROWS * types.length,
      snapshot: true,
    })
    const wanted = new Set(types)
    if (!more)
      return [{ turns: turnsIn(keys, rows).filter(({ type }) => wanted.has(type)), cutShort: [] }]
  }
  return Promise.all(types.map((type) => peekTurns(tx, keys, query, type)))
}

/** The backlog and the due arrivals, each up to the limit, and at least the first later turn. */
async function peekTurns(
  tx: Transaction,
  keys: TopLevelKeys,
  { shard, now, limit }: ShardQuery,
  type: string,
): Promise<Front> {
  const all = keys.turns(shard, type)
  const probe = await tx.getRange(all, { limit: PROBE_ROWS, snapshot: true })
  const probed = turnsIn(keys, probe.rows)
  const rest = remainder(all, probe)
  if (rest === undefined) return { turns: probed, cutShort: [] }
  const [arrivals, later] = [keys.firstArrival(shard, type), keys.turnsAfter(shard, type, now)]
  if (rest.begin.compare(later) >= 0) return { turns: probed, cutShort: [] }
  const read = async (begin: Buffer, end: Buffer, limit: number): Promise<Front> => {
    const { rows, more } = await tx.getRange({ begin, end }, { limit, snapshot: true })
    const turns = turnsIn(keys, rows)
    return { turns, cutShort: more ? turns.slice(-1) : [] }
  }
  const [next, ...due] = await Promise.all([
    read(later, all.end, 1),
    ...(rest.begin.compare(arrivals) < 0
      ? [read(rest.begin, arrivals, limit), read(arrivals, later, limit)]
      : [read(rest.begin, later, limit)]),
  ])
  return {
    turns: [...probed, ...due.flatMap(({ turns }) => turns), ...next.turns],
    cutShort: due.flatMap(({ cutShort }) => cutShort),
  }
}

function turnsIn(keys: TopLevelKeys, rows: readonly Row[]): TenantTurn[] {
  return rows.map((row) => keys.parseTurn(row)).filter((turn) => turn !== undefined)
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
