import { FEATURE, type Feature } from '../tenant/feature.js'

export const schedules: Feature = { id: FEATURE.schedules }

/** What schedules add to a handler's context. */
export interface ScheduleContext {
  readonly schedule?: unknown
}
