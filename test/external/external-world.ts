import { defineJob, type ExternalStore } from '../../src/index.js'
import { MemoryExternalDatabase } from '../support/memory-external-store.js'
import { type StoreKind, storeKinds } from '../support/stores.js'
import { openWorld, type Process } from '../support/world.js'

type Hook = (call: string, ...args: unknown[]) => unknown

export const job = defineJob<number>('job', {
  retry: { maxAttempts: 2, backoff: { initial: '1s', max: '1s' } },
  timeout: '1h',
})

export const setups = storeKinds.flatMap((kind) => [
  { kind, leasesItems: true },
  { kind, leasesItems: false },
])

/** A world whose first connection has an external store. `join` makes another. */
export async function openExternalWorld({
  kind,
  leasesItems,
}: {
  kind: StoreKind
  leasesItems: boolean
}) {
  const base = await openWorld(kind)
  const database = new MemoryExternalDatabase({ leasesItems })
  const attach = (process: Process) => {
    const hooks: { before?: Hook; after?: Hook } = {}
    const orders = process.quick.external(database.connect(hooks) as ExternalStore<unknown>)
    return { ...process, hooks, orders, acme: orders.tenant('acme') }
  }
  const space = base.cluster.keys.external(database.name)
  return {
    ...base,
    ...attach(base),
    database,
    space,
    join: async () => attach(await base.world.connect()),
    hasPointers: async () => (await base.rowsIn(space.topLevel.range(1))).length > 0,
  }
}

/** A hook that acts on the first such call only. */
export function once(name: string, act: () => unknown): Hook {
  let isDone = false
  return (call) => {
    if (call !== name || isDone) return
    isDone = true
    return act()
  }
}

export function down(): never {
  throw new Error('connection refused')
}
