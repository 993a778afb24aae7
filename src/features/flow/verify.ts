import { decode, records } from '../../base/records.js'
import { show, showCount } from '../../base/show.js'
import type { Row } from '../../store/store.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { readCounts, totalOf } from '../../zone/counts.js'
import { readIdEntry } from '../../zone/id-entry.js'
import type { Item } from '../../zone/item.js'
import { isHeldBack } from '../blocking.js'
import type { Description } from '../feature.js'
import { FlowKeys, type NodeRef } from './keys.js'
import { nodeOf, placesOf, readBlocked, readJoin } from './node.js'

/** How many of a flow's dead nodes are searched for a parent to name. */
const DEAD_SEARCHED = 100

export async function describeNode(
  scope: TenantScope,
  item: Item,
): Promise<Description | undefined> {
  const node = nodeOf(item)
  if (node === undefined) return undefined
  const { place, standsFor, hasJoin } = node
  const join = hasJoin ? await readJoin(scope, place) : undefined
  const flow = {
    id: place.flow,
    node: place.name,
    ...(join && { parents: join.parents.length, unfinished: join.unfinished }),
    ...(standsFor && { standsFor: { id: standsFor.flow, node: standsFor.name } }),
  }
  if (!join?.unfinished) return { facts: { flow } }
  const dead = join.always ? undefined : await findDeadParent(scope, place, join.parents)
  const obstacle = dead
    ? `its parent ${show(dead)} is dead, and must be retried or cancelled`
    : `it waits for ${showCount(join.unfinished)} of its ${showCount(join.parents.length)} parents in a flow`
  return { facts: { flow }, obstacle }
}

export async function auditNode(scope: TenantScope, item: Item): Promise<string | undefined> {
  const node = nodeOf(item)
  if (node === undefined) return undefined
  const keys = new FlowKeys(scope.keys)
  const needed = placesOf(node).flatMap((place) => [
    keys.state(place.flow),
    ...(place.isWide ? [keys.dependants(place)] : []),
  ])
  const [join, ...values] = await Promise.all([
    node.hasJoin ? readJoin(scope, node.place) : undefined,
    ...needed.map((key) => scope.tx.get(key)),
  ])
  if (values.includes(undefined)) return `Item ${item.id} is in a flow whose keys are missing`
  if (node.hasJoin && !join) return `Item ${item.id} has lost the record of its parents`
  if (Boolean(join?.unfinished) === isHeldBack(item)) return undefined
  return `Item ${item.id} is ${join?.unfinished ? 'free to run before its parents have finished' : 'blocked by no parent'}`
}

export async function auditFlowRow(
  scope: TenantScope,
  [key, value]: Row,
): Promise<string | undefined> {
  const keys = new FlowKeys(scope.keys)
  const row = keys.parse(key)
  if (row === undefined) return 'A key among those of flows belongs to no flow'
  if (row.kind === 'notice') {
    if (!decode(records.FlowNotice, value)?.place) return "A flow's notice cannot be decoded"
    const { alarms } = totalOf(await readCounts(scope.jobs))
    return alarms > 0 ? undefined : "A flow's notice has no alarm to deliver it"
  }
  const { kind, flow, node } = row
  if (!decode(records.FlowState, await scope.tx.get(keys.state(flow)))?.open)
    return `Flow ${flow} has ended, but left a key`
  if (kind === 'dead' && (await readIdEntry(scope.jobs, value.toString()))?.state !== 'dead')
    return `Flow ${flow} takes ${value} for a dead item, which it is not`
  if (kind !== 'join') return undefined
  const join = decode(records.FlowJoin, value)
  if (join && (join.unfinished === 0 || (await readBlocked(scope, join)))) return undefined
  return `Node ${node} of flow ${flow} waits for its parents, but has no item`
}

async function findDeadParent(
  scope: TenantScope,
  { flow }: NodeRef,
  parents: readonly number[],
): Promise<string | undefined> {
  const keys = new FlowKeys(scope.keys)
  const { rows } = await scope.tx.getRange(keys.allDead(flow), { limit: DEAD_SEARCHED })
  const isParent = ([key]: Row): boolean => parents.includes((keys.parse(key) as NodeRef).node)
  return rows.find(isParent)?.[1].toString()
}
