import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { ItemOrigin } from '../tenant/tenant-route.js'
import type { TenantBody } from '../tenant/tenant-scope.js'
import { withFreeIds } from '../zone/enqueue.js'
import { checkGraph, type FlowNodes } from './graph.js'
import { itemsOfPlan, planFlow, storeFlows } from './plan.js'
import { StepChecker } from './step.js'

export interface EnqueuedFlow<Name extends PropertyKey = string> {
  /** What `item()` calls the flow. */
  readonly id: string
  /** False when the `id` that some node asked for was taken. Then no node was enqueued. */
  readonly created: boolean
  /** The id of each node's item. */
  readonly ids: Readonly<Record<Name, string>>
}

/** Checks a graph, and returns what enqueues it. */
export function prepareFlow<Inputs>(
  origin: ItemOrigin,
  keys: TenantKeys,
  nodes: FlowNodes<Inputs>,
): TenantBody<EnqueuedFlow<keyof Inputs>> {
  const checker = new StepChecker()
  const graph = checkGraph(nodes, checker)
  const plan = planFlow(origin, keys.jobs, graph)
  const items = itemsOfPlan(plan)
  const ids = Object.fromEntries(graph.map(({ name }, node) => [name, items[node]?.id]))
  const named = items.filter((_, node) => graph[node]?.options.id !== undefined)
  return async (scope) => {
    await checker.validate()
    const created = (await withFreeIds(scope.jobs, named)).length === named.length
    if (created) await storeFlows(scope, [plan])
    return { id: plan.id, created, ids: ids as Record<keyof Inputs, string> }
  }
}
