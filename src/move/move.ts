// A move closes the tenant, copies it, and is decided by one commit, which sets the old cluster's
// fence to `away`. Before that commit the move can be undone without the new cluster. After it, any
// process can finish the move.

import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { refTo } from '../namespace/cluster-ref.js'
import { LOCAL } from '../namespace/local-zone.js'
import { clusterName } from '../placement/cluster-set.js'
import { knowsTenant, readFence } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import type { Page } from '../store/store.js'
import { encodeFence } from '../tenant/fence.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { cleanUpOtherClusters, readLocation } from './clean-up.js'
import { closeFence, openFence } from './close-and-open.js'
import { cursorAfter, readPage, sizeOf, writeRows } from './contents.js'
import { Mover, orUndo } from './mover.js'
import { NOTHING, plus, type TransferOptions, type Transferred } from './progress.js'
import { type HeldFence, Superseded, TransferLock, unlessSuperseded } from './transfer-lock.js'

export async function moveTenant(
  router: Router,
  route: TenantRoute,
  cluster: string,
  options?: TransferOptions,
): Promise<Transferred> {
  const mover = new Mover(router, route, options)
  if (route.keys.name === LOCAL) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      'Local items belong to their cluster, and never move. Enqueue them on the other one',
    )
  }
  const target = await openTarget(router, cluster)
  const directory = await router.directory()
  const home = await mover.locate()
  if (home.cluster !== target) await mover.estimate(home)
  const source = await mover.acquire(async (scope) => {
    const isThere =
      scope.cluster === target && (await readFence(scope.tx, scope.keys))?.state !== 'closed'
    return isThere ? readLocation(scope) : closeFence(scope, { kind: 'move', peer: target })
  })
  if (!(source instanceof TransferLock))
    return cleanUpOtherClusters(router.clusters, source, [directory]).then(() => NOTHING)
  const moved = await copyAndCommit(mover, source, target)
  await cleanUpOtherClusters(router.clusters, { ...source.location, cluster: target }, [
    directory,
    source.cluster,
  ])
  return moved
}

export function openTarget({ clusters }: Router, name: string): Promise<Cluster> {
  return clusters.open(clusterName(name, 'cluster'))
}

async function copyAndCommit(
  mover: Mover,
  source: TransferLock,
  target: Cluster,
): Promise<Transferred> {
  const { clusters } = mover.router
  const undo = async (): Promise<void> => {
    await openFence(source)
    await cleanUpOtherClusters(clusters, source.location, [])
  }
  // The fence was closed only by an interrupted export, and the tenant is already in the target.
  if (source.cluster === target) return openFence(source).then(() => NOTHING)
  const destination = await orUndo(
    source,
    async () => {
      const destination = await lockTarget(source, target)
      await copy(mover, source, destination)
      const { fence, keys, progress } = source
      const transfer = { ...fence.transfer, ...progress, aliveAt: target.runtime.clock.now() }
      await source.end((tx) =>
        tx.set(keys.fence, encodeFence({ ...fence, state: 'away', transfer })),
      )
      return destination
    },
    undo,
  )
  await openFence(destination).catch(unlessSuperseded)
  return source.progress
}

/**
 * Writes the target's fence. It points back at the source, so that callers wait there, and an undo
 * does not need the target.
 */
async function lockTarget(source: TransferLock, target: Cluster): Promise<TransferLock> {
  const { keys } = source
  const { generation, transfer } = source.fence
  const home = { cluster: target, keys }
  const fence = await target.db.write(async (tx) => {
    const previous = await readFence(tx, keys)
    if (previous?.state === 'away' && (previous.generation ?? 0) >= generation)
      throw new Superseded(keys.name)
    if (previous ? previous.state !== 'away' : await knowsTenant(tx, home)) return undefined
    const arrived =
      previous?.transfer?.isArriving && previous.transfer.id === transfer.id && previous.transfer
    const fence: HeldFence = {
      state: 'away',
      peer: refTo(source.cluster),
      generation,
      transfer: {
        ...(arrived || { ...transfer, ...NOTHING, isArriving: true }),
        aliveAt: target.runtime.clock.now(),
      },
    }
    tx.set(keys.fence, encodeFence(fence))
    return fence
  })
  if (fence) return new TransferLock(home, fence)
  // Usually another mover has already moved the tenant there, and this read throws `Superseded`.
  await source.read(async () => {})
  throw new QuickError(
    'WRONG_CLUSTER',
    `Cluster ${show(target.name)} has a tenant ${show(keys.name)} of its own. Connect to it alone, and export and delete that tenant`,
  )
}

async function copy(mover: Mover, source: TransferLock, destination: TransferLock): Promise<void> {
  const { keys } = source
  const { cursor } = destination.fence.transfer
  const read = (after: Uint8Array | undefined): Promise<Page> =>
    source.read((tx) => readPage(tx, keys, after))
  /** Reads the next page while it writes this one. */
  const copyPage = async (page: Page): Promise<Page | undefined> => {
    const [last, done] = [cursorAfter(page), plus(source.progress, sizeOf(page.rows))]
    const [next] = await Promise.all([
      page.more ? read(last) : undefined,
      destination.step((tx) => writeRows(tx, keys, page.rows), { ...done, cursor: last }),
    ])
    source.progress = done
    mover.report(done)
    mover.signal.throwIfAborted()
    return next
  }
  if (cursor.length === 0) await destination.clear()
  source.progress = destination.progress
  let page: Page | undefined = await read(cursor)
  while (page?.rows.length) page = await copyPage(page)
}
