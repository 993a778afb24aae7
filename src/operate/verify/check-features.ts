import { readInPages } from '../../store/paging.js'
import { type TenantHome, TenantScope } from '../../tenant/tenant-scope.js'
import { MAX_PROBLEMS } from './check-zone.js'
import { type Finding, strayKey, type TraitAuditor } from './check-zone-rows.js'

/** Checks the keys of a tenant's features, a page at a time. */
export async function verifyFeatures(home: TenantHome): Promise<Finding[]> {
  const { cluster, keys } = home
  const pages = readInPages(cluster.db, keys.features.range(), (rows, tx) => {
    const scope = new TenantScope(home, tx)
    return Promise.all(
      rows.map(async (row): Promise<Finding[]> => {
        if (!cluster.features.owns(scope, row[0])) return [strayKey(row[0])]
        const message = await cluster.features.verifyRow(scope, row)
        return message === undefined ? [] : [{ kind: 'orphaned-key', message }]
      }),
    )
  })
  const findings: Finding[] = []
  for await (const page of pages) if (findings.length < MAX_PROBLEMS) findings.push(...page.flat())
  return findings
}

/** Checks that a live item has the keys that its traits call for. */
export function traitAuditor(home: TenantHome): TraitAuditor {
  return async (tx, item) => {
    const messages = await home.cluster.features.verifyItem(new TenantScope(home, tx), item)
    return messages.map((message) => ({ kind: 'missing-key', message }))
  }
}
