import type { InFlight } from '../base/in-flight.js'
import { FEATURE, type Feature } from '../tenant/feature.js'
import type { TenantRoute } from '../tenant/tenant-route.js'

export const schedules: Feature = { id: FEATURE.schedules }

/** What schedules add to a handler's context. */
export interface ScheduleContext {
  readonly schedule?: unknown
}

export class Schedules {
  /** @internal */
  constructor(_route: TenantRoute, _writes: InFlight) {}
}
