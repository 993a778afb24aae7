// Section 6.1 of the paper: items lie in another database, the external store (`store.ts`), and
// only their pointers lie in the queue's own store (`pointers.ts`). No transaction spans the two.
// So an enqueue writes the items first and the pointer second (`enqueue.ts`), or leaves the pointer
// to the outbox relay. A visit deletes a pointer only if a strong read of the external store finds
// nothing to run and no enqueue has left a wake note since (`external-visit.ts`).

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
import { StoreTenant } from './external-tenant.js'
import { GuardedStore } from './guarded-store.js'
import { statsOf } from './inspect.js'
import { ItemLeasing } from './item-leasing.js'
import { OutboxRelay } from './outbox-relay.js'
import { PointerLeasing } from './pointer-leasing.js'
import { Pointers } from './pointers.js'
import type { ExternalQueue } from './queue.js'
import type { ExternalStore } from './store.js'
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

/** Makes the connection's consumers serve the store, and returns the app's handle on it. */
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
  // Open now, before the app's transactions can take every connection. On failure, the next use
  // tries again.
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
