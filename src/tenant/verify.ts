import { least } from '../base/collections.js'
import { readInPages, readNames } from '../store/paging.js'
import type { Transaction } from '../store/store.js'
import { auditTopLevelRow } from '../top-level/audit.js'
import { CHORES, isFull } from '../top-level/pointer.js'
import { nextAlarmAt } from '../zone/alarm.js'
import type { Finding } from '../zone/audit.js'
import { readCounts, totalOf } from '../zone/counts.js'
import { Head } from '../zone/head.js'
import { listLeases } from '../zone/lease-record.js'
import { MAX_PROBLEMS, verifyZone } from '../zone/verify-zone.js'
import type { ZoneKeys } from '../zone/zone-keys.js'
import type { Cluster } from './cluster.js'
import { TenantKeys } from './tenant-keys.js'
import { traitAuditor, verifyFeatures } from './verify-features.js'
import { checkNamespaceLayout, checkTenantLayout } from './verify-layout.js'

const TENANTS_AT_ONCE = 32

export interface Problem {
  readonly kind: Finding['kind'] | 'missing-pointer' | 'late-pointer'
  readonly tenant?: string
  /** For a zone that is used on its own. */
  readonly queue?: string
  readonly message: string
}

export interface Verification {
  readonly ok: boolean
  /** The first thousand. */
  readonly problems: readonly Problem[]
  /** Tenants whose counts were not checked: too large for one transaction, and changing. */
  readonly uncounted: readonly string[]
}

interface Report {
  readonly problems: Problem[]
  readonly uncounted: Set<string>
}

/** Checks the invariants of a namespace of any size, while it is in use. It changes nothing. */
export async function verifyCluster(cluster: Cluster): Promise<Verification> {
  const report: Report = { problems: [], uncounted: new Set() }
  const { db, keys, topLevel } = cluster
  const pages = readInPages(db, topLevel.keys.space.range(), (rows, tx) =>
    Promise.all(
      rows.map(async (row) => {
        const findings = await auditTopLevelRow(tx, topLevel, row)
        return findings.map((finding) => ({ ...finding, tenant: topLevel.keys.tenantIn(row[0]) }))
      }),
    ),
  )
  for await (const problems of pages) add(report, problems.flat())
  add(report, await db.read((tx) => checkNamespaceLayout(tx, keys)))
  for await (const names of readNames(db, keys.tenants)) {
    while (names.length > 0) {
      await Promise.all(
        names.splice(0, TENANTS_AT_ONCE).map((name) => verifyTenant(cluster, name, report)),
      )
    }
  }
  return {
    ok: report.problems.length === 0,
    problems: report.problems,
    uncounted: [...report.uncounted],
  }
}

function add(report: Report, problems: readonly Problem[]): void {
  report.problems.push(...problems.slice(0, MAX_PROBLEMS - report.problems.length))
}

async function verifyTenant(cluster: Cluster, tenant: string, report: Report): Promise<void> {
  const { db } = cluster
  const keys = new TenantKeys(cluster.keys.tenants, tenant)
  const outside = await db.read((tx) =>
    Promise.all([checkPointer(tx, cluster, keys), checkTenantLayout(tx, keys)]),
  )
  add(
    report,
    outside.flat().map((problem) => ({ ...problem, tenant })),
  )
  const check = async (zone: ZoneKeys, where: { queue?: string }): Promise<void> => {
    const { findings, counted } = await verifyZone(db, zone, traitAuditor({ cluster, keys }))
    add(
      report,
      findings.map((finding) => ({ ...finding, tenant, ...where })),
    )
    if (!counted) report.uncounted.add(tenant)
  }
  await check(keys.jobs, {})
  add(
    report,
    (await verifyFeatures({ cluster, keys })).map((finding) => ({ ...finding, tenant })),
  )
  for await (const queues of readNames(db, keys.queues)) {
    for (const queue of queues) await check(keys.queue(queue), { queue })
  }
}

/** The pointer invariant, stated without the clock: a visit at `lastActiveAt` may have gone last. */
async function checkPointer(
  tx: Transaction,
  { topLevel }: Cluster,
  keys: TenantKeys,
): Promise<Problem[]> {
  const zone = { tx, keys: keys.jobs }
  const [pointer, note, counts, leases] = await Promise.all([
    topLevel.readPointer(tx, keys.name),
    topLevel.readNote(tx, keys.name),
    readCounts(zone),
    listLeases(zone),
  ])
  const { waiting, leased, remembered, alarms } = totalOf(counts)
  if (waiting + leased + remembered + alarms === 0) return []
  if (pointer === undefined)
    return [{ kind: 'missing-pointer', message: 'The zone has items and no pointer' }]
  if (note !== undefined || pointer.errorCount > 0) return []
  const types = pointer.held || isFull(pointer) ? [] : counts.keys()
  const needed = await new Head(zone, types, {
    from: 0,
    until: pointer.lastActiveAt,
  }).waitingTypes()
  if (leases.length > 0)
    needed.push({
      type: CHORES,
      vestsAt: least(leases, ({ state }) => state?.expiresAt ?? Number.POSITIVE_INFINITY),
    })
  if (alarms > 0) needed.push({ type: CHORES, vestsAt: await nextAlarmAt(zone) })
  return needed
    .filter(
      ({ type, vestsAt }) =>
        !pointer.turns.some(
          (turn) => turn.type === type && turn.vestsAt <= Math.max(vestsAt, pointer.lastActiveAt),
        ),
    )
    .map(({ type }) => ({
      kind: 'late-pointer',
      message: `The pointer sleeps past ${type === CHORES ? 'the end of a lease or an alarm' : `an item of type ${type}`}, with no wake note`,
    }))
}
