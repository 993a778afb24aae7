import { groupBy } from '../../base/collections.js'
import { readInPages } from '../../store/paging.js'
import { Fenced } from '../../tenant/fence.js'
import { TenantKeys } from '../../tenant/tenant-keys.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { indexEntryFor, type TenantHome, type TenantScope } from '../../tenant/tenant-scope.js'
import { writeTenant } from '../../tenant/transactions.js'
import { BLANK_POINTER } from '../../top-level/pointer.js'
import { nextTurns } from '../../top-level/turn.js'
import { readCounts } from '../../zone/counts.js'
import type { Findings, Problem } from './check-cluster.js'
import { clearIfOrphaned } from './check-top-level.js'
import { repairZone } from './repair-zone.js'

/** Repairs those problems of one check that are safe to repair while the queue is in use. */
export async function repairFindings(
  cluster: Cluster,
  { problems, tenant, topLevelRows }: Findings,
): Promise<void> {
  if (problems.length === 0) return
  if (tenant) return unlessFenced(repairTenant(homeOf(cluster, tenant.name), problems))
  if (topLevelRows === undefined) return
  await cluster.db.write((tx) =>
    Promise.all(topLevelRows.map(([key]) => clearIfOrphaned(tx, cluster.topLevel, key))),
  )
  // Rebuild the pointer even for an orphaned index entry: a producer may have trusted the entry,
  // and created no pointer.
  const names = new Set(problems.flatMap(({ tenant }) => tenant ?? []))
  await Promise.all(
    Array.from(names, (name) => unlessFenced(writeTenant(homeOf(cluster, name), rebuildPointer))),
  )
}

async function repairTenant(home: TenantHome, problems: readonly Problem[]): Promise<void> {
  for (const [queue, found] of groupBy(problems, ({ queue }) => queue))
    await repairZone(home, queue === undefined ? home.keys.jobs : home.keys.queue(queue), found)
  if (problems.some(({ kind }) => kind === 'orphaned-key')) await repairFeatures(home)
  const needsVisit = problems.some(
    ({ kind, queue }) =>
      queue === undefined && ['missing-pointer', 'late-pointer', 'wrong-count'].includes(kind),
  )
  if (needsVisit) await writeTenant(home, rebuildPointer)
}

async function repairFeatures(home: TenantHome): Promise<void> {
  const { cluster, keys } = home
  for await (const rows of readInPages(cluster.db, keys.features.range(), (rows) => rows))
    await writeTenant(home, (scope) => cluster.features.repair(scope, rows))
}

/**
 * Writes a pointer that is due now. The next visit corrects its turns, or deletes it if the zone is
 * empty.
 */
async function rebuildPointer(scope: TenantScope): Promise<void> {
  const {
    cluster: { topLevel },
    tx,
    keys,
    jobs,
    now,
  } = scope
  const [own, old = BLANK_POINTER, counts] = await Promise.all([
    scope.enter(),
    topLevel.readPointer(tx, keys.name),
    readCounts(jobs),
  ])
  const wanted = [...counts].flatMap(([type, { waiting }]) =>
    waiting > 0 ? { type, vestsAt: now } : [],
  )
  const turns = nextTurns({ previous: [], wanted, choresAt: now, now })
  topLevel.deletePointer(tx, keys.name, old)
  topLevel.writeIndexEntry(tx, keys.name, indexEntryFor(own))
  topLevel.requeuePointer(tx, keys.name, BLANK_POINTER, {
    ...BLANK_POINTER,
    turns,
    lastActiveAt: now,
    buckets: old.buckets,
  })
  scope.wake()
  await scope.remindOfLeases()
}

function homeOf(cluster: Cluster, name: string): TenantHome {
  return { cluster, keys: new TenantKeys(cluster.keys.tenants, name) }
}

/** Skips a tenant that has moved or is moving, since the move writes its pointer. */
async function unlessFenced(repair: Promise<void>): Promise<void> {
  try {
    await repair
  } catch (error) {
    if (!(error instanceof Fenced)) throw error
  }
}
