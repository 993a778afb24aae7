import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { readFence } from '../placement/directory.js'
import type { Router } from '../placement/router.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import { TenantScope } from '../tenant/tenant-scope.js'
import { closeFence, open } from './closing.js'
import { hasContents, isContent, sizeOf, writeRows } from './contents.js'
import { damaged, ExportReader } from './export-file.js'
import type { HeldFence, Hold } from './hold.js'
import { Mover, orUndo } from './mover.js'
import { NOTHING, plus, type TransferOptions, type Transferred } from './progress.js'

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
    // First, since the input may be this very tenant's export, which would close it.
    const { cluster, keys } = await mover.locate()
    await cluster.db.read((tx) => checkEmpty(new TenantScope({ cluster, keys }, tx)))
    await file.header()
    const hold = await mover.acquire(closeIfEmpty)
    const undo = (): Promise<void> => hold.clear().then(() => open(hold))
    await orUndo(hold, () => fill(mover, hold, file), undo)
    await open(hold)
    return hold.progress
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

async function fill(mover: Mover, hold: Hold, file: ExportReader): Promise<void> {
  const { keys } = hold
  hold.progress = NOTHING
  await hold.clear()
  for await (const rows of file.rows()) {
    if (!rows.every(([key]) => isContent(keys, key)))
      throw damaged('has a key that no tenant can own')
    hold.progress = plus(hold.progress, sizeOf(rows))
    await hold.step((tx) => writeRows(tx, keys, rows))
    mover.report(hold.progress)
  }
}
