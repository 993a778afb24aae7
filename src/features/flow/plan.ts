import { ensure } from '../../base/collections.js'
import { LIMITS } from '../../base/limits.js'
import { encode, records } from '../../base/records.js'
import type { Runtime } from '../../base/runtime.js'
import { Sequences } from '../../base/sequence.js'
import { showCount } from '../../base/show.js'
import { SLICE_STEPS, Slicer } from '../../base/slicer.js'
import { type EnqueueChecks, enqueueItems } from '../../tenant/enqueue/enqueue.js'
import { newItem } from '../../tenant/enqueue/new-item.js'
import type { ItemOrigin, JobInfo } from '../../tenant/item-origin.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { BLOCKED, type Item } from '../../zone/item.js'
import { generatedId } from '../../zone/item-id.js'
import { bytesToEnqueue } from '../../zone/transaction-bytes.js'
import type { ZoneKeys } from '../../zone/zone-keys.js'
import { withTraits } from '../traits.js'
import { dependantsOf, flowTooLarge, type GraphNode } from './graph.js'
import { FlowKeys } from './keys.js'
import type { NodePlace } from './node.js'
import type { Step } from './step.js'

/** An item's trait lists up to this many dependants. A longer list gets a key of its own. */
const CARRIED_DEPENDANTS = 64
/** The size of a flow's key without the tenant's prefix, and what the store adds for each write. */
const FLOW_KEY_BYTES = 32
const WRITE_OVERHEAD = 64
/** The size of a trait or a join, without its names and lists. */
const FRAME_BYTES = 40
const BYTES_PER_EDGE = 2

interface PlannedNode {
  readonly item: Item
  readonly join: Omit<records.FlowJoin.$Properties, 'blocked'> | undefined
  /** The node's dependants, if they are too many for the item's trait. */
  readonly wideDependants: number[] | undefined
}

/** A flow that is ready to be stored, and known to fit in a transaction. */
export interface FlowPlan {
  readonly id: string
  readonly nodes: readonly PlannedNode[]
  /** About the most that it adds to a transaction. */
  readonly bytes: number
}

/** A tenant's large flows are planned one at a time, or a slice of each would make a long turn. */
const largePlans = new WeakMap<Runtime, Sequences<string>>()

/**
 * Makes each node's item, as enqueued now. The last node inherits the dependants of `standsFor`.
 */
export function planFlow(
  origin: ItemOrigin,
  keys: TenantKeys,
  graph: readonly GraphNode[],
  standsFor?: NodePlace,
): Promise<FlowPlan> {
  const plan = (): Promise<FlowPlan> => planInSlices(origin, keys.jobs, graph, standsFor)
  if (graph.length <= SLICE_STEPS) return plan()
  return ensure(largePlans, origin.runtime, () => new Sequences<string>()).run(keys.name, plan)
}

async function planInSlices(
  origin: ItemOrigin,
  zone: ZoneKeys,
  graph: readonly GraphNode[],
  standsFor: NodePlace | undefined,
): Promise<FlowPlan> {
  const flow = origin.uids.next()
  const allDependants = dependantsOf(graph)
  let bytes = 0
  const planNode = (step: GraphNode, node: number): PlannedNode => {
    const { name, parents, always, hasJoin } = step
    const dependants = allDependants[node] ?? []
    const isWide = dependants.length > CARRIED_DEPENDANTS
    const due = itemFor(origin, step)
    const item = parents.length > 0 ? initiallyBlocked(due, step) : due
    const place = { flow, node, name, dependants: isWide ? [] : dependants, isWide }
    const trait = { place, hasJoin, standsFor: node === graph.length - 1 ? standsFor : null }
    bytes += bytesToEnqueue(zone, item) + bytesOfNode(zone, item, step, dependants.length)
    return {
      item: withTraits(item, { flow: trait }),
      join: hasJoin
        ? { parents, unfinished: parents.length, always, dueAt: due.vestsAt }
        : undefined,
      wideDependants: isWide ? dependants : undefined,
    }
  }
  const nodes: PlannedNode[] = []
  await new Slicer(origin.runtime.clock).each(graph, (slice) => {
    for (const step of slice) nodes.push(planNode(step, nodes.length))
  })
  if (bytes <= LIMITS.enqueueBytes) return { id: flow, nodes, bytes }
  throw flowTooLarge(
    `${showCount(bytes)} bytes with its keys, and the limit is ${showCount(LIMITS.enqueueBytes)}`,
  )
}

/** The caller has made sure that the items' ids are free. */
export async function storeFlows(
  scope: TenantScope,
  plans: readonly FlowPlan[],
  checks?: EnqueueChecks,
): Promise<void> {
  const { tx, jobs } = scope
  const keys = new FlowKeys(scope.keys)
  // The enqueue comes first, since it may refuse the items.
  await enqueueItems(scope, plans.flatMap(itemsOfPlan), checks)
  for (const { id: flow, nodes } of plans) {
    tx.set(keys.state(flow), encode(records.FlowState, { open: nodes.length }))
    const linked = [...nodes.entries()].filter(
      ([, { join, wideDependants }]) => join || wideDependants,
    )
    await tx.slicer.each(linked, (slice) => {
      for (const [node, { item, join, wideDependants }] of slice) {
        if (wideDependants)
          tx.set(
            keys.dependants({ flow, node }),
            encode(records.FlowDependants, { nodes: wideDependants }),
          )
        if (join === undefined) continue
        const blocked = join.unfinished ? jobs.keys.toPlaceBytes(jobs.keys.item(item)) : undefined
        tx.set(keys.join({ flow, node }), encode(records.FlowJoin, { ...join, blocked }))
      }
    })
  }
}

export function itemsOfPlan({ nodes }: FlowPlan): Item[] {
  return nodes.map(({ item }) => item)
}

function itemFor(origin: ItemOrigin, { job, encoded, options }: Step): Item {
  const item = newItem(origin, job.name, encoded, options)
  // Only unique keys need a job type's methods, and a step cannot have one.
  return origin.features.tag(item, { ...options }, job as JobInfo)
}

/**
 * A generated id encodes the item's key, so making it for the blocked key saves writing an id
 * entry.
 */
function initiallyBlocked(item: Item, { options }: Step): Item {
  const id = options.id ?? generatedId(item.priority, BLOCKED, item.uid)
  return { ...item, vestsAt: BLOCKED, id }
}

/**
 * The bytes that a flow adds to the enqueue of one item. The store counts a written key three
 * times.
 */
function bytesOfNode(zone: ZoneKeys, item: Item, step: GraphNode, dependants: number): number {
  const { name, parents, hasJoin } = step
  const key = 3 * (zone.space.prefix.length + FLOW_KEY_BYTES) + WRITE_OVERHEAD
  const place = Buffer.byteLength(item.indexed ? item.type + item.id : item.type) + item.uid.length
  return (
    FRAME_BYTES +
    Buffer.byteLength(name) +
    BYTES_PER_EDGE * (parents.length + dependants) +
    (hasJoin ? key + FRAME_BYTES + place : 0) +
    (dependants > CARRIED_DEPENDANTS ? key : 0)
  )
}
