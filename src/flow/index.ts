import { FEATURE, type Feature, type TypedJob } from '../tenant/feature.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { ItemOrigin } from '../tenant/tenant-route.js'
import type { TenantBody } from '../tenant/tenant-scope.js'

export const flows: Feature = { id: FEATURE.flows }

/** What flows add to a handler's context. */
export interface FlowContext {
  readonly parents?: unknown
}

export type FlowNodes<Inputs> = {
  readonly [Name in keyof Inputs]: { readonly job: TypedJob<Inputs[Name]> }
}

export interface EnqueuedFlow<Name> {
  readonly names: Name[]
}

export function prepareFlow<Inputs>(
  _origin: ItemOrigin,
  _keys: TenantKeys,
  _nodes: FlowNodes<Inputs>,
): TenantBody<EnqueuedFlow<keyof Inputs>> {
  throw new Error('To be written')
}
