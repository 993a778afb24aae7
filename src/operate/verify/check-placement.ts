import { show } from '../../base/show.js'
import { hasContents } from '../../move/contents.js'
import { isInterrupted } from '../../move/status.js'
import type { ClusterRef } from '../../namespace/cluster-ref.js'
import { LOCAL, publicName } from '../../namespace/local-zone.js'
import { type DirectoryRecord, readNamespace } from '../../namespace/namespace.js'
import type { ClusterSet } from '../../placement/cluster-set.js'
import { knownTenants, readFence } from '../../placement/directory.js'
import type { Transaction } from '../../store/store.js'
import { describeTransfer, remedyFor } from '../../tenant/fence.js'
import { TenantKeys } from '../../tenant/tenant-keys.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { MAX_PROBLEMS } from './check-zone.js'

export interface PlacementProblem {
  readonly kind: 'interrupted-move' | 'misplaced-tenant'
  readonly tenant: string
  readonly message: string
}

/** Finds interrupted transfers, and tenants with keys in a cluster that does not hold them. */
export async function checkPlacement(clusters: ClusterSet): Promise<PlacementProblem[]> {
  const problems = new Map<string, PlacementProblem>()
  const copies = await readDirectories(clusters)
  const completedEpoch = lastCompletedEpoch(copies)
  for (const cluster of await clusters.all()) {
    const check = async (tenants: readonly TenantKeys[]): Promise<void> => {
      const found = await cluster.db.read(async (tx) => {
        const needsFence = await requiresFences(tx, cluster, completedEpoch)
        return Promise.all(tenants.map((keys) => checkTenant(tx, cluster, keys, needsFence)))
      })
      for (const problem of found) {
        if (problem && problems.size < MAX_PROBLEMS)
          problems.set(`${problem.kind} ${problem.tenant}`, problem)
      }
    }
    await check([new TenantKeys(cluster.keys.tenants, LOCAL)])
    for await (const tenants of knownTenants(cluster)) await check(tenants)
  }
  return [...checkDirectory(copies), ...problems.values()]
}

/** What one cluster has recorded of the directory. */
interface DirectoryCopy extends ClusterRef {
  readonly directory: DirectoryRecord | undefined
}

function readDirectories(clusters: ClusterSet): Promise<DirectoryCopy[]> {
  return clusters.each(async ({ id, name, db, keys }) => ({
    id,
    name,
    directory: (await db.read((tx) => readNamespace(tx, keys)))?.directory,
  }))
}

/**
 * The last epoch whose handover has ended. If an epoch's holder is not among the clusters, the
 * other clusters' copies are trusted.
 */
function lastCompletedEpoch(copies: readonly DirectoryCopy[]): number {
  const isHandoverComplete = ({ holder, epoch }: DirectoryRecord): boolean =>
    (copies.find(({ id }) => id === holder.id)?.directory?.epoch ?? epoch) >= epoch
  const records = copies.flatMap(({ directory }) => directory ?? [])
  return Math.max(0, ...records.filter(isHandoverComplete).map(({ epoch }) => epoch))
}

/**
 * Reports an unfinished handover of the directory, as a problem with no tenant. A handover that is
 * still running is reported too, for the few seconds that it takes.
 */
function checkDirectory(copies: readonly DirectoryCopy[]): PlacementProblem[] {
  const latest = copies
    .flatMap(({ directory }) => directory ?? [])
    .sort((a, b) => b.epoch - a.epoch)[0]
  const newHolder = copies.find(({ id }) => id === latest?.holder.id)
  if (newHolder?.directory === undefined || newHolder.directory.epoch === latest?.epoch) return []
  const message = `The directory's handover to cluster ${show(newHolder.name)} has not ended, so no tenant can be created. Move all tenants there again`
  return [{ kind: 'interrupted-move', tenant: '', message }]
}

/**
 * Whether every tenant that lives in this cluster must have a fence. The directory's previous
 * holder writes its tenants' fences only at the end of the handover.
 */
async function requiresFences(
  tx: Transaction,
  { keys, id }: Cluster,
  completedEpoch: number,
): Promise<boolean> {
  const directory = (await readNamespace(tx, keys))?.directory
  if (directory === undefined || directory.joining) return false
  return directory.holder.id !== id && directory.epoch <= completedEpoch
}

async function checkTenant(
  tx: Transaction,
  cluster: Cluster,
  keys: TenantKeys,
  needsFence: boolean,
): Promise<PlacementProblem | undefined> {
  const fence = await readFence(tx, keys)
  const [tenant, where] = [publicName(cluster, keys.name), `Cluster ${show(cluster.name)}`]
  if (fence?.transfer) {
    const { transfer, peer } = fence
    if (!isInterrupted(transfer, cluster.runtime.clock.now())) return undefined
    const message = `${where} has ${describeTransfer(transfer, peer)} that was interrupted. To end it, ${remedyFor(transfer)}`
    return { kind: 'interrupted-move', tenant, message }
  }
  if (fence?.state === 'closed')
    return {
      kind: 'misplaced-tenant',
      tenant,
      message: `${where} has a fence that cannot be decoded`,
    }
  const isElsewhere = fence ? fence.state === 'away' : needsFence && keys.name !== LOCAL
  if (!isElsewhere || !(await hasContents(tx, keys))) return undefined
  const message = `${where} has keys of the tenant, and does not hold it`
  return { kind: 'misplaced-tenant', tenant, message }
}
