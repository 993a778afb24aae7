import type { Transaction } from '../../store/store.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { writtenAt } from '../../top-level/note.js'
import type { TopLevelKeys } from '../../top-level/top-level-keys.js'
import type { TenantTurn } from '../../top-level/turn.js'
import { CHORES } from '../../top-level/turn.js'

const PROBE_ROWS = 4
/** Notes are in the order of their tenants' names, so of more than this only a sample is read. */
const NOTES_READ = 64
/** Bounds the reads of a shard that has turns of very many job types. */
const MAX_PROBES = 200

/** The first few turns of each job type in each shard, and some of its wake notes, earliest first. */
export function frontOfQueue({ db, topLevel: { keys } }: Cluster): Promise<TenantTurn[]> {
  return db.read(async (tx) => {
    const shards = Array.from({ length: keys.shards }, (_, shard) =>
      Promise.all([frontOfShard(tx, keys, shard), notesOfShard(tx, keys, shard)]),
    )
    return (await Promise.all(shards)).flat(2).sort((a, b) => a.vestsAt - b.vestsAt)
  })
}

async function frontOfShard(
  tx: Transaction,
  keys: TopLevelKeys,
  shard: number,
): Promise<TenantTurn[]> {
  const front: TenantTurn[] = []
  const { end } = keys.allTurns(shard)
  let begin = keys.turns(shard, CHORES).end
  for (let probes = 0; probes < MAX_PROBES; probes++) {
    const { rows, more } = await tx.getRange({ begin, end }, { limit: PROBE_ROWS, snapshot: true })
    const turns = rows.flatMap((row) => keys.parseTurn(row) ?? [])
    front.push(...turns)
    const last = turns.at(-1)
    if (!more || last === undefined) break
    begin = last.backlog ? keys.firstArrival(shard, last.type) : keys.turns(shard, last.type).end
  }
  return front
}

/** A tenant whose pointer rests has no turn for its new work until a consumer has seen its note. */
async function notesOfShard(
  tx: Transaction,
  keys: TopLevelKeys,
  shard: number,
): Promise<TenantTurn[]> {
  const { rows } = await tx.getRange(keys.notes(shard), { limit: NOTES_READ, snapshot: true })
  return rows.flatMap(([key, token]) => {
    const [tenant, vestsAt] = [keys.tenantIn(key), writtenAt(token)]
    return tenant === undefined || vestsAt === undefined ? [] : { tenant, type: CHORES, vestsAt }
  })
}
