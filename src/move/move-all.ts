import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { LOCAL } from '../namespace/local-zone.js'
import { knownTenants, readFence } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { readCounts, totalOf } from '../zone/counts.js'
import { handOver, prepareHandover } from './handover.js'
import { moveTenant, openTarget } from './move.js'
import {
  NOTHING,
  plus,
  type TransferOptions,
  type Transferred,
  transferOptions,
} from './progress.js'

const TENANTS_AT_ONCE = 8

export interface MovedAll extends Transferred {
  /** How many tenants had keys to move. */
  readonly tenants: number
  /** For each other cluster that has any: its local items, queued or dead, and its schedules, which never move. */
  readonly leftBehind: Readonly<
    Record<string, { readonly items: number; readonly schedules: number }>
  >
}

export async function moveAllTenants(
  router: Router,
  cluster: string,
  options?: TransferOptions,
): Promise<MovedAll> {
  const { signal, onProgress } = transferOptions(options, 'options')
  const target = await openTarget(router, cluster)
  const others = (await router.clusters.all()).filter((each) => each !== target)
  if (others.length === 0)
    throw new QuickError(
      'INVALID_ARGUMENT',
      `This connection has no cluster but ${show(cluster)}. Also list those that the tenants are to leave`,
    )
  let moved = NOTHING
  let tenants = 0
  const move = async ({ name }: TenantKeys): Promise<void> => {
    const size = await moveTenant(router, router.routeTo(name), cluster, { signal })
    moved = plus(moved, size)
    if (size.keys > 0) tenants++
    onProgress?.(moved)
  }
  const sweep = async (): Promise<void> => {
    for (const other of others) {
      for await (const page of tenantsToMove(target, other)) await forEachConcurrently(page, move)
    }
  }

  await prepareHandover(router, target)
  await sweep()
  signal?.throwIfAborted()
  await handOver(router, target)
  // Until the handover, processes went on creating tenants beside the old directory.
  await sweep()
  return { ...moved, tenants, leftBehind: await localWorkIn(others) }
}

/**
 * The tenants that `cluster` knows, except those that have moved to `target` and left no keys
 * behind.
 */
async function* tenantsToMove(target: Cluster, cluster: Cluster): AsyncGenerator<TenantKeys[]> {
  for await (const page of knownTenants(cluster)) {
    const fences = await cluster.db.read((tx) =>
      Promise.all(page.map((keys) => readFence(tx, keys))),
    )
    yield page.filter((_, index) => {
      const { state, peer, transfer } = fences[index] ?? {}
      return state !== 'away' || peer?.id !== target.id || transfer !== undefined
    })
  }
}

/**
 * After a failure no more calls start, and the error is thrown once the running calls have ended.
 */
async function forEachConcurrently<T>(
  all: readonly T[],
  act: (each: T) => Promise<void>,
): Promise<void> {
  const waiting = all.toReversed()
  const faults: unknown[] = []
  const work = async (): Promise<void> => {
    while (waiting.length > 0 && faults.length === 0)
      await act(waiting.pop() as T).catch((error: unknown) => faults.push(error))
  }
  await Promise.all(Array.from({ length: TENANTS_AT_ONCE }, work))
  if (faults.length > 0) throw faults[0]
}

async function localWorkIn(clusters: readonly Cluster[]): Promise<MovedAll['leftBehind']> {
  const counted = await Promise.all(
    clusters.map(async ({ name, db, keys, features }) => {
      const local = new TenantKeys(keys.tenants, LOCAL)
      const { waiting, leased, dead } = totalOf(
        await db.read((tx) => readCounts({ tx, keys: local.jobs })),
      )
      const owned = await features.inventory(db, local)
      return [name, { items: waiting + leased + dead, schedules: 0, ...owned }] as const
    }),
  )
  return Object.fromEntries(counted.filter(([, counts]) => Object.values(counts).some(Boolean)))
}
