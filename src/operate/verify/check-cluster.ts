import { isDeepStrictEqual } from 'node:util'
import { ensure, least } from '../../base/collections.js'
import { readInPages, readNames } from '../../store/paging.js'
import type { Row, Transaction } from '../../store/store.js'
import { decodeFence, type Fence } from '../../tenant/fence.js'
import { TenantKeys } from '../../tenant/tenant-keys.js'
import type { Cluster, TenantHome } from '../../tenant/tenant-scope.js'
import { readReminders } from '../../top-level/reminder.js'
import type { TopLevelQueue } from '../../top-level/top-level-queue.js'
import { CHORES } from '../../top-level/turn.js'
import { nextAlarmAt } from '../../zone/alarm.js'
import { readCounts, totalOf } from '../../zone/counts.js'
import { Head } from '../../zone/head.js'
import { type LeaseRow, listLeases } from '../../zone/lease-record.js'
import type { ZoneKeys } from '../../zone/zone-keys.js'
import { traitAuditor, verifyFeatures } from './check-features.js'
import { checkNamespaceLayout, checkTenantLayout } from './check-layout.js'
import { auditTopLevelRow } from './check-top-level.js'
import { MAX_PROBLEMS, verifyZone } from './check-zone.js'
import type { Finding } from './check-zone-rows.js'

const TENANTS_AT_ONCE = 32

export interface Problem {
  readonly kind:
    | Finding['kind']
    | 'missing-pointer'
    | 'late-pointer'
    | 'interrupted-move'
    | 'misplaced-tenant'
    | 'missing-cluster'
  /** Set only if the connection has several clusters. */
  readonly cluster?: string
  readonly tenant?: string
  /** The queue's name, if the problem is in one of the tenant's queues rather than in its jobs. */
  readonly queue?: string
  readonly message: string
}

export interface Verification {
  readonly ok: boolean
  /** The first thousand problems. After a repair, those that are left. */
  readonly problems: readonly Problem[]
  /** Tenants whose counts were not checked: too large for one transaction, and changing. */
  readonly uncounted: readonly string[]
  /** With `repair`: those of the first thousand problems that are gone. */
  readonly repaired?: readonly Problem[]
}

/**
 * The problems of one tenant, or of one page of keys outside the tenants. Tenant names are the
 * stored ones, not the public ones.
 */
export interface Findings {
  readonly problems: readonly Problem[]
  /** Set if this was a page of the top-level queue. */
  readonly topLevelRows?: readonly Row[]
  /** Set if this was a tenant's check. */
  readonly tenant?: { readonly name: string; readonly isCounted: boolean }
}

/** Checks the invariants of a namespace of any size, while it is in use. It changes nothing. */
export async function verifyCluster(
  cluster: Cluster,
  onFindings?: (findings: Findings) => Promise<void>,
): Promise<Verification> {
  const problems: Problem[] = []
  const uncounted: string[] = []
  for await (const findings of checkCluster(cluster)) {
    problems.push(...findings.problems.slice(0, MAX_PROBLEMS - problems.length))
    if (findings.tenant?.isCounted === false) uncounted.push(findings.tenant.name)
    await onFindings?.(findings)
  }
  return { ok: problems.length === 0, problems, uncounted }
}

async function* checkCluster(cluster: Cluster): AsyncGenerator<Findings> {
  const { db, keys, topLevel } = cluster
  yield* readInPages(db, topLevel.keys.space.range(), async (rows, tx) => ({
    topLevelRows: rows,
    problems: (await Promise.all(rows.map((row) => checkTopLevelRow(tx, cluster, row)))).flat(),
  }))
  yield { problems: await db.read((tx) => checkNamespaceLayout(tx, keys)) }
  for await (const names of readNames(db, keys.tenants)) {
    while (names.length > 0) {
      const homes = names
        .splice(0, TENANTS_AT_ONCE)
        .map((name) => ({ cluster, keys: new TenantKeys(keys.tenants, name) }))
      yield* await Promise.all(homes.map(verifyTenant))
    }
  }
}

async function checkTopLevelRow(
  tx: Transaction,
  { topLevel, keys }: Cluster,
  row: Row,
): Promise<Problem[]> {
  const findings = await auditTopLevelRow(tx, topLevel, row)
  if (findings.length === 0) return []
  const tenant = topLevel.keys.tenantIn(row[0])
  if (
    tenant !== undefined &&
    (await readFence(tx, new TenantKeys(keys.tenants, tenant)))?.state === 'closed'
  )
    return []
  return findings.map((finding) => ({ ...finding, tenant }))
}

/** Behind a fence that is not open, keys may be half copied or half removed, and have no pointer. */
async function verifyTenant(home: TenantHome): Promise<Findings> {
  const { cluster, keys } = home
  const { db } = cluster
  const unchecked = { problems: [], tenant: { name: keys.name, isCounted: true } }
  const [fence, ...outside] = await db.read((tx) =>
    Promise.all([
      readFence(tx, keys),
      checkPointer(tx, cluster, keys),
      checkTenantLayout(tx, keys),
    ]),
  )
  if (fence !== undefined && fence.state !== 'here') return unchecked
  const { problems, isCounted } = await verifyContents(home)
  const all = [...outside.flat(), ...problems].map((problem) => ({ ...problem, tenant: keys.name }))
  // A transfer may have begun while the pages were read.
  if (all.length > 0 && !isDeepStrictEqual(fence, await db.read((tx) => readFence(tx, keys))))
    return unchecked
  return { problems: all, tenant: { name: keys.name, isCounted } }
}

async function verifyContents(
  home: TenantHome,
): Promise<{ problems: Problem[]; isCounted: boolean }> {
  const { cluster, keys } = home
  const problems: Problem[] = []
  let isCounted = true
  const check = async (zone: ZoneKeys, where: { queue?: string }): Promise<void> => {
    const { findings, counted } = await verifyZone(cluster.db, zone, traitAuditor(home))
    if (problems.length < MAX_PROBLEMS)
      problems.push(...findings.map((finding) => ({ ...finding, ...where })))
    isCounted &&= counted
  }
  await check(keys.jobs, {})
  problems.push(...(await verifyFeatures(home)))
  for await (const queues of readNames(cluster.db, keys.queues)) {
    for (const queue of queues) await check(keys.queue(queue), { queue })
  }
  return { problems, isCounted }
}

async function readFence(tx: Transaction, keys: TenantKeys): Promise<Fence | undefined> {
  const stored = await tx.get(keys.fence)
  return stored && decodeFence(stored)
}

/**
 * Checks that a zone with work has a pointer that is due in time. It does not use the clock: a turn
 * may be as late as `lastActiveAt`, since a visit at that time may have sent it to the back of the
 * queue.
 */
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
  const isCompact = ({ state }: LeaseRow): boolean => Boolean(state?.items.length)
  if (leases.some(isCompact) && !(await remindedTenants(tx, topLevel)).has(keys.name))
    return [{ kind: 'late-pointer', message: 'A lease has no reminder, so it would never expire' }]
  if (note !== undefined || pointer.errorCount > 0) return []
  const types = pointer.held ? [] : counts.keys()
  const needed = await new Head(zone, types, {
    from: 0,
    until: pointer.lastActiveAt,
  }).waitingTypes()
  const watched = leases.filter((lease) => !isCompact(lease))
  if (watched.length > 0)
    needed.push({
      type: CHORES,
      vestsAt: least(watched, ({ state }) => state?.expiresAt ?? Number.POSITIVE_INFINITY),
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

const reminded = new WeakMap<Transaction, Promise<ReadonlySet<string>>>()

/** Read once for all the tenants that a transaction checks. */
function remindedTenants(tx: Transaction, { keys }: TopLevelQueue): Promise<ReadonlySet<string>> {
  return ensure(reminded, tx, () =>
    readReminders(tx, keys).then((all) => new Set(all.flatMap(({ tenants }) => tenants))),
  )
}
