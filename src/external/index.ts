import { boolean, invalid, text, withMethods } from '../base/checks.js'
import { ensure } from '../base/collections.js'
import type { InFlight } from '../base/in-flight.js'
import { LIMITS } from '../base/limits.js'
import type { SourceOpener } from '../consumer/shared/source.js'
import { LOCAL, localClusterIn } from '../namespace/local-zone.js'
import type { ClusterSet } from '../placement/cluster-set.js'
import type { Router } from '../placement/router.js'
import { closed } from '../store/database.js'
import { ExternalSource } from './external-source.js'
import { GuardedStore } from './guarded-store.js'
import { statsOf } from './inspect.js'
import { ItemLeasing } from './item-leasing.js'
import { OutboxRelay } from './outbox-relay.js'
import { PointerLeasing } from './pointer-leasing.js'
import { Pointers } from './pointers.js'
import type { ExternalQueue } from './queue.js'
import type { ExternalStore } from './store.js'
import { StoreTenant } from './store-tenant.js'
import { verifyExternal } from './verify.js'

export type { ExternalQueue, ExternalStore }

/** What an external store needs of the connection. */
export interface ExternalHost {
  readonly clusters: ClusterSet
  readonly router: Router
  readonly writes: InFlight

  addSource(open: SourceOpener): void
}

const hasStoreMethods = withMethods(
  'an ExternalStore, such as postgres({ pool })',
  ...['insert', 'update', 'get', 'survey', 'ready', 'list', 'count', 'tenants'],
)
const attachedNames = new WeakMap<ExternalHost, Set<string>>()

/** Has the connection's consumers serve the store, and gives the app its way in. */
export function attachExternal<Client>(
  host: ExternalHost,
  given: ExternalStore<Client>,
): ExternalQueue<Client> {
  hasStoreMethods(given, 'store')
  boolean(given.leasesItems, 'store.leasesItems')
  const name = text(LIMITS.nameBytes)(given.name, 'store.name')
  const names = ensure(attachedNames, host, () => new Set<string>())
  if (host.clusters.closed.aborted) throw closed()
  if (names.has(name))
    throw invalid('store.name', 'unlike that of any store which this connection already has', name)
  names.add(name)

  const store = new GuardedStore(given, host.clusters)
  const pointers = new Pointers(name, host.router, host.writes)
  const leasing = given.leasesItems
    ? new ItemLeasing(store, pointers)
    : new PointerLeasing(store, pointers)
  const parts = { store, pointers, leasing }
  const relay = new OutboxRelay(parts)
  // Now, before the app's transactions can have taken every connection. Its next use tries again.
  store.open().catch(() => {})
  host.addSource(async (user) => {
    // A consumer that cannot use the store must not join, or its failures would put pointers to sleep.
    await store.open()
    const source = new ExternalSource(await pointers.cluster(), parts, user)
    relay.serve(user)
    return source
  })

  return {
    tenant: (tenant) => new StoreTenant(parts, tenantName(tenant)),
    async *tenants() {
      for await (const page of store.tenants())
        for (const tenant of page) yield { tenant, ...(await statsOf(store, tenant)) }
    },
    verify: () => verifyExternal(parts),
    async repair() {
      for await (const page of store.tenants())
        await Promise.all(page.map((tenant) => pointers.wake(tenant)))
    },
  }
}

function tenantName(value: unknown): string {
  const name = text(LIMITS.tenantBytes)(value, 'tenant')
  if (name !== LOCAL && localClusterIn(name) === undefined) return name
  throw invalid('tenant', "unlike the name of a cluster's local work", name)
}
