import { ensure, groupBy } from '../../base/collections.js'
import { decode, encode, records } from '../../base/records.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { removeItem } from '../../zone/cancel.js'
import { setAsideDamaged } from '../../zone/dead.js'
import { vestingAt } from '../../zone/order.js'
import { setAlarms } from '../alarms.js'
import { replaceWaiting } from '../blocking.js'
import { FLOW_ID, FlowKeys, type NodeRef } from './keys.js'
import { END_STATUSES, type NodePlace, readBlocked, readJoin } from './node.js'

/** These bound one visit. A join and its item are at most about 45 KB to rewrite. */
const NOTICES_AT_ONCE = 1_000
const EDGES_AT_ONCE = 5_000
const JOINS_AT_ONCE = 150

type Notice = records.FlowNotice & { readonly place: NodePlace }

/** The notices that reach one dependant in one visit. */
interface Delivery extends NodeRef {
  readonly notices: Notice[]
}

/**
 * Sets an alarm for `deliverNotices`. Each alarm has a new name, so transactions that set one never
 * conflict.
 */
export function askForDelivery(scope: TenantScope): Promise<void> {
  const name = scope.cluster.uids.next()
  return setAlarms(scope, [{ at: scope.now, owner: FLOW_ID, name }])
}

/** Tells dependants of their parents' ends, as far as one transaction may, and clears ended flows. */
export async function deliverNotices(scope: TenantScope): Promise<void> {
  const { tx } = scope
  // A snapshot read is enough: only visits remove notices, and a new notice comes with its own
  // alarm.
  const page = await tx.getRange(new FlowKeys(scope.keys).notices, {
    limit: NOTICES_AT_ONCE,
    snapshot: true,
  })
  const batch = new DeliveryBatch()
  const delivered: Notice[] = []
  let hasMore = page.more
  for (const [key, value] of page.rows) {
    const notice = decode(records.FlowNotice, value) as Notice | undefined
    if (notice?.place) {
      const dependants = await readDependants(scope, notice.place)
      const told = batch.add(notice, dependants)
      if (told < dependants.length) {
        tx.set(key, encode(records.FlowNotice, { ...notice, told }))
        hasMore = true
        break
      }
      delivered.push(notice)
    }
    tx.clear(key)
  }
  await Promise.all(Array.from(batch.deliveries.values(), (each) => deliver(scope, each)))
  const final = delivered.filter(({ status }) => status !== records.FlowStatus.FLOW_DEAD)
  const byFlow = groupBy(final, ({ place }) => place.flow)
  await Promise.all(Array.from(byFlow, ([flow, { length }]) => closeNodes(scope, flow, length)))
  if (hasMore) await askForDelivery(scope)
}

/** Groups notices by dependant, up to the limits of one visit. */
class DeliveryBatch {
  readonly deliveries = new Map<string, Delivery>()
  #edges = 0

  /**
   * Returns how many of the notice's dependants will have been told once this batch is delivered.
   */
  add(notice: Notice, dependants: readonly number[]): number {
    const { flow } = notice.place
    let { told } = notice
    for (; told < dependants.length && !this.#isFull; told++, this.#edges++) {
      const node = dependants[told] as number
      const create = (): Delivery => ({ flow, node, notices: [] })
      ensure(this.deliveries, `${flow} ${node}`, create).notices.push(notice)
    }
    return told
  }

  get #isFull(): boolean {
    return this.#edges >= EDGES_AT_ONCE || this.deliveries.size >= JOINS_AT_ONCE
  }
}

/**
 * How many parents a dependant still waits for after these notices, or `'cancel'` if it can never
 * run.
 */
function afterNotices(
  { always, unfinished }: records.FlowJoin,
  notices: readonly Notice[],
): number | 'cancel' {
  if (always) return unfinished - notices.filter(({ place }) => !place.hasDied).length
  // A dead parent may yet be retried.
  const final = notices.map(({ status }) => END_STATUSES[status]).filter((end) => end !== 'dead')
  return final.every((end) => end === 'completed') ? unfinished - final.length : 'cancel'
}

async function deliver(scope: TenantScope, delivery: Delivery): Promise<void> {
  const { tx, jobs, now } = scope
  const join = await readJoin(scope, delivery)
  if (join === undefined) return
  const unfinished = afterNotices(join, delivery.notices)
  if (unfinished === join.unfinished) return
  const key = new FlowKeys(scope.keys).join(delivery)
  if (unfinished !== 'cancel' && unfinished > 0) {
    tx.set(key, encode(records.FlowJoin, { ...join, unfinished }))
    return
  }
  const blocked = await readBlocked(scope, join)
  tx.set(key, encode(records.FlowJoin, { parents: join.parents, always: join.always }))
  const [item] = blocked ? setAsideDamaged(jobs, [blocked], now) : []
  if (item === undefined) return
  if (unfinished === 'cancel') removeItem(jobs, { where: 'order', item })
  else replaceWaiting(scope, item, vestingAt(item, Math.max(now, join.dueAt)))
}

async function readDependants({ tx, keys }: TenantScope, place: NodePlace): Promise<number[]> {
  if (!place.isWide) return place.dependants
  const stored = await tx.get(new FlowKeys(keys).dependants(place))
  return decode(records.FlowDependants, stored)?.nodes ?? []
}

async function closeNodes({ tx, keys }: TenantScope, flow: string, count: number): Promise<void> {
  const flowKeys = new FlowKeys(keys)
  const state = decode(records.FlowState, await tx.get(flowKeys.state(flow)))
  if (state === undefined) return
  const open = state.open - count
  if (open > 0) tx.set(flowKeys.state(flow), encode(records.FlowState, { open }))
  else tx.clearRange(flowKeys.whole(flow))
}
