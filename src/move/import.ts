import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { readFence } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import { TenantScope } from '../tenant/tenant-scope.js'
import { closeFence, openFence } from './close-and-open.js'
import { hasContents, isContent, sizeOf, writeRows } from './contents.js'
import { damaged, ExportReader } from './export-file.js'
import { Mover, orUndo } from './mover.js'
import { NOTHING, plus, type TransferOptions, type Transferred } from './progress.js'
import type { HeldFence, TransferLock } from './transfer-lock.js'

/** The tenant stays closed until the file's end has been checked, so nobody sees a part of it. */
export async function importTenant(
  router: Router,
  route: TenantRoute,
  exported: AsyncIterable<Uint8Array>,
  options?: TransferOptions,
): Promise<Transferred> {
  const mover = new Mover(router, route, options)
  const file = new ExportReader(exported, mover.signal)
  try {
    // Check before reading the input: it may be this tenant's own export, which closes the tenant
    // when read.
    const { cluster, keys } = await mover.locate()
    await cluster.db.read((tx) => checkEmpty(new TenantScope({ cluster, keys }, tx)))
    await file.header()
    const lock = await mover.acquire(closeIfEmpty)
    const undo = (): Promise<void> => lock.clear().then(() => openFence(lock))
    await orUndo(lock, () => importRows(mover, lock, file), undo)
    await openFence(lock)
    return lock.progress
  } finally {
    file.close()
  }
}

async function closeIfEmpty(scope: TenantScope): Promise<HeldFence> {
  await checkEmpty(scope)
  return closeFence(scope, { kind: 'import' })
}

async function checkEmpty(scope: TenantScope): Promise<void> {
  const { tx, keys } = scope
  const isResumed = (await readFence(tx, keys))?.transfer?.kind === 'import'
  if (isResumed || !(await hasContents(tx, keys))) return
  throw new QuickError(
    'INVALID_ARGUMENT',
    `Tenant ${show(scope.name)} is not empty. Delete it first, or import under another name`,
  )
}

async function importRows(mover: Mover, lock: TransferLock, file: ExportReader): Promise<void> {
  const { keys } = lock
  lock.progress = NOTHING
  await lock.clear()
  for await (const rows of file.rows()) {
    if (!rows.every(([key]) => isContent(keys, key)))
      throw damaged('has a key that no tenant can own')
    lock.progress = plus(lock.progress, sizeOf(rows))
    await lock.step((tx) => writeRows(tx, keys, rows))
    mover.report(lock.progress)
  }
}
