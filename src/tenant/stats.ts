import { readNames } from '../store/paging.js'
import { type Counts, type CountsByType, readCounts, totalOf } from '../zone/counts.js'
import type { Cluster } from './cluster.js'
import { TenantKeys } from './tenant-keys.js'

export interface ItemCounts {
  /** Ready, delayed and leased items. */
  readonly total: number
  /** Ready and delayed items. */
  readonly waiting: number
  readonly leased: number
  readonly dead: number
}

export interface Stats extends ItemCounts {
  readonly types: Readonly<Record<string, ItemCounts>>
}

export function toStats(byType: CountsByType): Stats {
  const types = Array.from(byType, ([type, counts]) => [type, toItemCounts(counts)] as const)
  return {
    ...toItemCounts(totalOf(byType)),
    types: Object.fromEntries(types.filter(([, { total, dead }]) => total + dead > 0)),
  }
}

function toItemCounts({ waiting, leased, dead }: Counts): ItemCounts {
  return { total: waiting + leased, waiting, leased, dead }
}

/** Every tenant that has a key in the store, in the order of their names. */
export async function* countsOfTenants(
  cluster: Cluster,
): AsyncGenerator<readonly [string, CountsByType]> {
  for await (const names of readNames(cluster.db, cluster.keys.tenants)) {
    yield* await cluster.db.read((tx) =>
      Promise.all(
        names.map(async (name) => {
          const keys = new TenantKeys(cluster.keys.tenants, name).jobs
          return [name, await readCounts({ tx, keys })] as const
        }),
      ),
    )
  }
}
