import { show } from '../../base/show.js'
import type { ItemOrigin } from '../../tenant/item-origin.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'
import type { TenantBody } from '../../tenant/tenant-scope.js'
import { withFreeIds } from '../../zone/enqueue.js'
import { callersId } from '../../zone/item-id.js'
import { checkGraph, type FlowNodes, type GraphNode } from './graph.js'
import { type FlowPlan, itemsOfPlan, planFlow, storeFlows } from './plan.js'
import { StepChecker } from './step.js'

export interface EnqueuedFlow<Name extends PropertyKey = string> {
  /** False when the `id` that some node asked for was taken. Then no node was enqueued. */
  readonly created: boolean
  /** The id of each node's item. */
  readonly ids: Readonly<Record<Name, string>>
}

/** Checks a graph at once, and then plans the transaction body that enqueues it. */
export function prepareFlow<Inputs>(
  origin: ItemOrigin,
  keys: TenantKeys,
  nodes: FlowNodes<Inputs>,
): Promise<TenantBody<EnqueuedFlow<keyof Inputs>>> {
  const checker = new StepChecker()
  const graph = withRepeatableIds(checkGraph(nodes, checker))
  return planFlow(origin, keys, graph).then((plan) => bodyFor(graph, plan, checker))
}

function bodyFor<Name extends PropertyKey>(
  graph: readonly GraphNode[],
  plan: FlowPlan,
  checker: StepChecker,
): TenantBody<EnqueuedFlow<Name>> {
  const items = itemsOfPlan(plan)
  const ids = Object.fromEntries(graph.map(({ name }, node) => [name, items[node]?.id]))
  const named = items.filter((_, node) => graph[node]?.options.id !== undefined)
  return async (scope) => {
    await checker.validate(scope.tx.slicer)
    const created = (await withFreeIds(scope.jobs, named)).length === named.length
    if (created) await storeFlows(scope, [plan])
    return { created, ids: ids as Record<Name, string> }
  }
}

/** If one node has an id, the others get theirs from it, so that a repeated call names the same items. */
function withRepeatableIds(graph: readonly GraphNode[]): readonly GraphNode[] {
  const first = graph.find(({ options }) => options.id !== undefined)?.options.id
  if (first === undefined) return graph
  return graph.map((node) => {
    const id =
      node.options.id ?? callersId(`${first}/${node.name}`, `The id of node ${show(node.name)}`)
    return { ...node, options: { ...node.options, id } }
  })
}
