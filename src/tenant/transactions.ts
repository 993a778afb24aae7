import { groupBy } from '../base/collections.js'
import type { Batch } from '../store/batcher.js'
import type { RunOptions } from '../store/database.js'
import type { Transaction } from '../store/store.js'
import type { TenantKeys } from './tenant-keys.js'
import type { Cluster, TenantBody, TenantHome } from './tenant-scope.js'
import { TenantScope } from './tenant-scope.js'

/** A transaction on one tenant, applied at most once. */
export async function writeTenant<T>(home: TenantHome, body: TenantBody<T>): Promise<T> {
  const [scope, result] = await home.cluster.db.write((tx) => runInScope(home, tx, body))
  scope.committed()
  return result
}

/**
 * One transaction for the requests of many tenants. `body` gets each tenant's requests together,
 * and must check that tenant's fence and answer each request. The answers come back in the order of
 * `requests`.
 */
export async function writeTenants<Request extends { readonly keys: TenantKeys }, Answer>(
  cluster: Cluster,
  requests: readonly Request[],
  body: (scope: TenantScope, requests: readonly Request[]) => Promise<readonly Answer[]>,
  options?: RunOptions & Partial<Batch>,
): Promise<Answer[]> {
  const groups = [...groupBy(requests, ({ keys }) => keys.name).values()]
  let scopes: TenantScope[] = []
  const answers = await cluster.db.write((tx) => {
    scopes = groups.map(
      ([first]) => new TenantScope({ cluster, keys: (first as Request).keys }, tx),
    )
    return runInScopes(scopes, (scope, index) => body(scope, groups[index] as Request[]))
  }, options)
  committed(scopes, options)
  const answerTo = new Map<Request, Answer | undefined>()
  for (const [index, group] of groups.entries()) {
    for (const [place, request] of group.entries()) answerTo.set(request, answers[index]?.[place])
  }
  return requests.map((request) => answerTo.get(request) as Answer)
}

/** Call once the scopes' transaction has committed. Charges each tenant for its work in the batch. */
export function committed(scopes: readonly TenantScope[], batch: Partial<Batch> = {}): void {
  for (const scope of scopes) {
    batch.charge?.(scope.keys.name, scope.tx.steps)
    scope.committed()
  }
}

export async function readTenant<T>(home: TenantHome, body: TenantBody<T>): Promise<T> {
  const [, result] = await home.cluster.db.read((tx) => runInScope(home, tx, body))
  return result
}

async function runInScope<T>(
  home: TenantHome,
  tx: Transaction,
  body: TenantBody<T>,
): Promise<[TenantScope, T]> {
  const scope = new TenantScope(home, tx)
  await scope.enter()
  const result = await body(scope)
  await scope.finish()
  return [scope, result]
}

/** Runs `body` for several tenants of one transaction at once, and finishes their scopes. */
export async function runInScopes<T>(
  scopes: readonly TenantScope[],
  body: (scope: TenantScope, index: number) => Promise<T>,
): Promise<T[]> {
  const results = await Promise.all(scopes.map(body))
  await Promise.all(
    scopes.filter(({ changes }) => changes.length > 0).map((scope) => scope.finish()),
  )
  return results
}
