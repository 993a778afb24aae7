// `why()`: says why a tenant's work, or one item, is not running. This file reads all that matters
// in one transaction: counts, settings, the pointer, the heartbeats, and the item or each job
// type's first item. The explain-*.ts files turn that into a reason and a message, without I/O.

import { Fleet } from '../../consumer/fleet/fleet.js'
import type { TenantRoute } from '../../tenant/tenant-route.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { readCounts } from '../../zone/counts.js'
import { Head } from '../../zone/head.js'
import { leasedItems } from '../../zone/lease-record.js'
import type { Located } from '../../zone/locate.js'
import { locate } from '../../zone/locate.js'
import type { Zone } from '../../zone/zone.js'
import { describeItem } from '../inspect/item-info.js'
import { earliestVesting } from '../inspect/lag.js'
import { readWithoutWaiting } from '../inspect/tenant-access.js'
import type { ItemWithOutlook } from './explain-item.js'
import { explainAbsence, explainItem } from './explain-item.js'
import type { Situation } from './explain-ready-item.js'
import { explainClosed, explainTenant, type TypeHead } from './explain-tenant.js'
import type { Diagnosis } from './reasons.js'

export async function diagnose(route: TenantRoute, id: string | undefined): Promise<Diagnosis> {
  const { value, transfer } = await readWithoutWaiting(route, async (scope, isClosed) => {
    if (isClosed) return undefined
    const situation = await readSituation(scope)
    return id === undefined ? diagnoseTenant(scope, situation) : diagnoseItem(scope, situation, id)
  })
  return value ?? explainClosed(transfer)
}

async function readSituation(scope: TenantScope): Promise<Situation> {
  const { cluster, tx, keys, jobs, now } = scope
  const [counts, settings, namespace, pointer, { live }] = await Promise.all([
    readCounts(jobs),
    scope.settings(),
    cluster.settings.exact(tx),
    cluster.topLevel.readPointer(tx, keys.name),
    new Fleet(cluster.keys.fleet).read(tx, now),
  ])
  return { now, counts, settings, namespace, pointer, consumers: live }
}

async function diagnoseItem(
  scope: TenantScope,
  situation: Situation,
  id: string,
): Promise<Diagnosis> {
  const found = await locate(scope.jobs, id)
  return found
    ? explainItem(situation, await describeWithOutlook(scope, found, situation.now))
    : explainAbsence(id, await scope.cluster.features.explainEnded(scope, id))
}

async function describeWithOutlook(
  scope: TenantScope,
  found: Located,
  now: number,
): Promise<ItemWithOutlook> {
  const outlook = scope.cluster.features.explainOutlook(scope, found.item)
  return { ...(await describeItem(scope, found, now)), outlook }
}

async function diagnoseTenant(scope: TenantScope, situation: Situation): Promise<Diagnosis> {
  const types = [...situation.counts].filter(([, { waiting, leased }]) => waiting + leased > 0)
  const [heads, remarks] = await Promise.all([
    Promise.all(types.map(([type]) => readTypeHead(scope, type, situation.now))),
    scope.cluster.features.explainTenant(scope, types.length === 0),
  ])
  return explainTenant(situation, heads, remarks)
}

async function readTypeHead(scope: TenantScope, type: string, now: number): Promise<TypeHead> {
  const vestsAt = await earliestVesting(scope.jobs, type)
  const found = vestsAt <= now ? undefined : await firstNotReady(scope.jobs, type, vestsAt)
  return { type, vestsAt, sample: found && (await describeWithOutlook(scope, found, now)) }
}

async function firstNotReady(
  zone: Zone,
  type: string,
  vestsAt: number,
): Promise<Located | undefined> {
  for await (const [leased] of leasedItems(zone, type))
    if (leased) return { where: 'lease', ...leased }
  if (!Number.isFinite(vestsAt)) return undefined
  const [item] = await new Head(zone, [type], { from: vestsAt, until: vestsAt }).next({
    items: 1,
    bytes: 1,
  })
  return item && { where: 'order', item }
}
