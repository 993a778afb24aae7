import { FEATURE, type Feature } from '../tenant/feature.js'

export const flows: Feature = { id: FEATURE.flows }

/** What flows add to a handler's context. */
export interface FlowContext {
  readonly parents?: unknown
}

export interface FlowNode {
readonly job: JobFacts
}

export interface EnqueuedFlow {
readonly id: string
}

export function prepareFlow(_origin: ItemOrigin, _keys: TenantKeys, _nodes: Readonly<Record<string, FlowNode>>): TenantBody<EnqueuedFlow> {
throw new Error('To be written')
}
