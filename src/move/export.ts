import type { Router } from '../placement/router.js'
import type { Page, Row } from '../store/store.js'
import { Fenced } from '../tenant/fence.js'
import type { TenantRoute } from '../tenant/tenant-route.js'
import { readTenant } from '../tenant/transactions.js'
import { closeFence, openFence } from './close-and-open.js'
import { cursorAfter, readPage, sizeOf } from './contents.js'
import { ExportWriter } from './export-file.js'
import { Mover } from './mover.js'
import { NOTHING, plus, type TransferOptions } from './progress.js'
import { unlessSuperseded } from './transfer-lock.js'

/** The tenant is closed from the first chunk to the last, unless it fits in a single page. */
export async function* exportTenant(
  router: Router,
  route: TenantRoute,
  options?: TransferOptions,
): AsyncGenerator<Uint8Array> {
  const mover = new Mover(router, route, options)
  const { keys, runtime } = route
  const file = new ExportWriter()
  let done = NOTHING
  let header: Buffer | undefined
  for await (const rows of pagesOf(mover)) {
    if (header === undefined) {
      const namespace = router.clusters.keys.name
      header = file.header({ namespace, tenant: keys.name, exportedAt: runtime.clock.now() })
      yield header
    }
    if (rows.length > 0) yield file.rows(rows)
    done = plus(done, sizeOf(rows))
    mover.report(done)
  }
  yield file.end()
}

/** Yields at least one page. Together the pages are a consistent snapshot. */
async function* pagesOf(mover: Mover): AsyncGenerator<readonly Row[]> {
  const home = await mover.locate()
  const { keys } = home
  const first = await readTenant(home, ({ tx }) => readPage(tx, keys)).catch((error: unknown) => {
    if (!(error instanceof Fenced)) throw error
  })
  if (first && !first.more) return yield first.rows
  await mover.estimate(home)
  const lock = await mover.acquire((scope) => closeFence(scope, { kind: 'export' }))
  // Reopen as soon as the signal aborts: the reader may never ask for another chunk.
  const reopen = (): void =>
    void mover.router.transfers.track(openFence(lock)).catch(() => lock.release())
  mover.signal.addEventListener('abort', reopen)
  try {
    let page: Page | undefined
    do {
      mover.signal.throwIfAborted()
      const cursor = page && cursorAfter(page)
      page = await lock
        .read((tx) => readPage(tx, keys, cursor))
        .finally(() => mover.signal.throwIfAborted())
      lock.progress = plus(lock.progress, sizeOf(page.rows))
      yield page.rows
    } while (page.more)
  } finally {
    mover.signal.removeEventListener('abort', reopen)
    await openFence(lock).catch(unlessSuperseded)
  }
}
