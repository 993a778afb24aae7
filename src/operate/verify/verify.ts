// `verify()`: checks the invariants of the stored data while the queue is in use. check-cluster.ts
// pages through each cluster's top-level queue and tenants, and check-placement.ts then checks
// which cluster holds each tenant. With `repair`, the problems of each page or tenant are mended as
// they are found (repair.ts), and a second check reports what is left.

import { abortSignal, boolean, callable, options } from '../../base/checks.js'
import { publicName } from '../../namespace/local-zone.js'
import type { ClusterSet } from '../../placement/cluster-set.js'
import { findMissingCluster } from '../../placement/missing-cluster.js'
import { type Problem, type Verification, verifyCluster } from './check-cluster.js'
import { checkPlacement } from './check-placement.js'
import { MAX_PROBLEMS } from './check-zone.js'
import { repairFindings } from './repair.js'

export interface VerifyOptions {
  /**
   * Rebuilds what can be worked out from the items: pointers, counts and entries by id. It never
   * removes an item, a payload or a key that it does not know.
   */
  readonly repair?: boolean
  /** Ends the check, with the signal's reason as the error. */
  readonly signal?: AbortSignal
  onProgress?(progress: { readonly tenants: number }): void
}

const verifyOptions = options({
  repair: boolean,
  signal: abortSignal,
  onProgress: callable<(progress: { tenants: number }) => void>(),
})

export async function verifyNamespace(
  clusters: ClusterSet,
  given?: VerifyOptions,
): Promise<Verification> {
  const { repair, ...progressOptions } = verifyOptions(given, 'options')
  const before = await checkAll(clusters, { ...progressOptions, repair })
  if (!repair) return before
  const after = before.ok ? before : await checkAll(clusters, progressOptions)
  const left = new Set(after.problems.map((problem) => JSON.stringify(problem)))
  return {
    ...after,
    repaired: before.problems.filter((problem) => !left.has(JSON.stringify(problem))),
  }
}

async function checkAll(
  clusters: ClusterSet,
  { repair, signal, onProgress }: VerifyOptions,
): Promise<Verification> {
  const problems: Problem[] = []
  const uncounted: string[] = []
  let tenants = 0
  for (const cluster of await clusters.all()) {
    const result = await verifyCluster(cluster, async (findings) => {
      signal?.throwIfAborted()
      if (repair) await repairFindings(cluster, findings)
      if (findings.tenant) onProgress?.({ tenants: ++tenants })
    })
    const where = clusters.names.length > 1 && { cluster: cluster.name }
    for (const { tenant, ...problem } of result.problems)
      problems.push({
        ...problem,
        ...where,
        ...(tenant && { tenant: publicName(cluster, tenant) }),
      })
    uncounted.push(...result.uncounted.map((tenant) => publicName(cluster, tenant)))
  }
  problems.push(...(await checkPlacement(clusters)))
  const missing = await findMissingCluster(clusters)
  if (missing) problems.unshift({ kind: 'missing-cluster', message: missing.message })
  return { ok: problems.length === 0, problems: problems.slice(0, MAX_PROBLEMS), uncounted }
}
