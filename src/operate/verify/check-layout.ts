// Checks what lies around the zones and the top-level queue: settings, and keys that nothing owns.

import { decode, type RecordType, records } from '../../base/records.js'
import { SECTION as NAMESPACE_SECTION, type NamespaceKeys } from '../../namespace/namespace-keys.js'
import type { Subspace } from '../../store/keys.js'
import type { KeyRange, Transaction } from '../../store/store.js'
import { SECTION as TENANT_SECTION, type TenantKeys } from '../../tenant/tenant-keys.js'
import { type Finding, strayKey } from './check-zone-rows.js'

const MAX_STRAY_KEYS = 10

export async function checkNamespaceLayout(
  tx: Transaction,
  keys: NamespaceKeys,
): Promise<Finding[]> {
  const unowned = [
    { begin: keys.space.prefix, end: keys.tenants.prefix },
    ...keys.tenants.outsideNames(),
    after(keys.space, NAMESPACE_SECTION.external),
  ]
  const findings = await Promise.all([
    strayKeysIn(tx, unowned, [keys.record, keys.settings]),
    checkSettings(tx, keys.settings, records.NamespaceSettings),
  ])
  return findings.flat()
}

export async function checkTenantLayout(tx: Transaction, keys: TenantKeys): Promise<Finding[]> {
  const unowned = [
    keys.header,
    ...keys.queues.outsideNames(),
    after(keys.space, TENANT_SECTION.features),
  ]
  const findings = await Promise.all([
    strayKeysIn(tx, unowned, [keys.fence, keys.settings]),
    checkSettings(tx, keys.settings, records.TenantSettings),
  ])
  return findings.flat()
}

function after(space: Subspace, lastSection: number): KeyRange {
  return { begin: space.key(lastSection + 1), end: space.range().end }
}

async function strayKeysIn(
  tx: Transaction,
  ranges: readonly KeyRange[],
  expected: readonly Buffer[],
): Promise<Finding[]> {
  const pages = await Promise.all(
    ranges.map((range) => tx.getRange(range, { limit: MAX_STRAY_KEYS })),
  )
  return pages
    .flatMap(({ rows }) => rows)
    .filter(([key]) => !expected.some((known) => known.equals(key)))
    .map(([key]) => strayKey(key))
}

async function checkSettings(
  tx: Transaction,
  key: Buffer,
  type: RecordType<never, unknown>,
): Promise<Finding[]> {
  const value = await tx.get(key)
  if (value === undefined || decode(type, value) !== undefined) return []
  return [{ kind: 'damaged-record', message: 'The settings cannot be decoded, and count as none' }]
}
