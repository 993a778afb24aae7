import { integer, oneOf, options } from '../../base/checks.js'
import { least } from '../../base/collections.js'
import { publicName } from '../../namespace/local-zone.js'
import type { ClusterSet } from '../../placement/cluster-set.js'
import { readInPages } from '../../store/paging.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { decodePointer, type Pointer } from '../../top-level/pointer.js'
import { CHORES } from '../../top-level/turn.js'
import { BLOCKED } from '../../zone/item.js'
import { Ranking } from './ranking.js'
import { namePrefix, RANKING_LIMIT } from './tenants.js'

export interface PointersOptions {
  /** Only the tenants whose names begin with this. */
  readonly prefix?: string
  /** By default every pointer by name, or the first 100 by when they are due. */
  readonly limit?: number
  /**
   * `'name'`, the default, lists one cluster after another. `'due'` reads every pointer before it
   * yields the first.
   */
  readonly sortBy?: 'name' | 'due'
}

export interface PointerInfo {
  readonly tenant: string
  readonly cluster: string
  /** When its earliest turn is due. Absent if it has no turn, and waits to be woken. */
  readonly dueAt?: Date
  /** Its place in the queue for each job type that waits. The turn without a type is for chores. */
  readonly turns: readonly { readonly type?: string; readonly dueAt: Date }[]
  /** Whether a wake note asks for a visit now, whatever the turns say. */
  readonly hasNote: boolean
  /** Whether a pause or a limit keeps some of its work out of `turns`. */
  readonly isHeld: boolean
  /** Visits that have failed in a row. */
  readonly errorCount: number
  /** When its zone was last seen to have items. */
  readonly lastActiveAt: Date
}

const pointersOptions = options({
  prefix: namePrefix,
  limit: integer(1, Number.MAX_SAFE_INTEGER),
  sortBy: oneOf('name', 'due'),
})

export async function* listPointers(
  clusters: ClusterSet,
  given?: PointersOptions,
): AsyncGenerator<PointerInfo> {
  const { prefix = '', limit, sortBy = 'name' } = pointersOptions(given, 'options')
  if (sortBy === 'due') {
    const size = integer(1, RANKING_LIMIT.max)(limit ?? RANKING_LIMIT.default, 'options.limit')
    const now = clusters.runtime.clock.now()
    const dueOf = ({ dueAt, hasNote }: PointerInfo): number =>
      Math.min(dueAt?.getTime() ?? BLOCKED, hasNote ? now : BLOCKED)
    const ranking = new Ranking<PointerInfo>(size, (a, b) => dueOf(a) - dueOf(b))
    for await (const pointer of allPointers(clusters, prefix)) ranking.add(pointer)
    return yield* ranking.first
  }
  let count = 0
  for await (const pointer of allPointers(clusters, prefix)) {
    yield pointer
    if (++count === limit) return
  }
}

async function* allPointers(clusters: ClusterSet, prefix: string): AsyncGenerator<PointerInfo> {
  for (const cluster of await clusters.all()) {
    const { db, topLevel } = cluster
    const pages = readInPages(db, topLevel.keys.section('pointers'), (rows, tx) =>
      Promise.all(
        rows.map(async ([key, value]) => {
          const tenant = topLevel.keys.tenantIn(key)
          if (tenant === undefined || !publicName(cluster, tenant).startsWith(prefix)) return []
          if (topLevel.keys.partIn(key) > 0) return []
          const first = decodePointer(value)
          const whole = first.moreParts ? await topLevel.readPointer(tx, tenant) : first
          const hasNote = (await topLevel.readNote(tx, tenant)) !== undefined
          return pointerInfo(cluster, tenant, whole ?? first, hasNote)
        }),
      ),
    )
    for await (const page of pages) yield* page.flat()
  }
}

function pointerInfo(
  cluster: Cluster,
  tenant: string,
  pointer: Pointer,
  hasNote: boolean,
): PointerInfo {
  const turns = pointer.turns.filter(({ vestsAt }) => vestsAt < BLOCKED)
  return {
    tenant: publicName(cluster, tenant),
    cluster: cluster.name,
    dueAt: turns.length > 0 ? new Date(least(turns, ({ vestsAt }) => vestsAt)) : undefined,
    turns: turns.map(({ type, vestsAt }) => ({
      ...(type !== CHORES && { type }),
      dueAt: new Date(vestsAt),
    })),
    hasNote,
    isHeld: pointer.held,
    errorCount: pointer.errorCount,
    lastActiveAt: new Date(pointer.lastActiveAt),
  }
}
