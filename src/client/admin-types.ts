// The public types of the calls that inspect and steer.
export type {
  BulkOptions,
  BulkProgress,
  BulkResult,
  PurgeOptions,
  RetryAllOptions,
} from '../operate/bulk.js'
export type { ConsumerInfo } from '../operate/consumers.js'
export type { DetailedCounts, DetailedStats } from '../operate/detail.js'
export type { DrainOptions, DrainProgress } from '../operate/drain.js'
export type { Diagnosis, Explanation, ExplanationReason } from '../operate/explanation.js'
export type { DrainLoad } from '../operate/forecast.js'
export type { Overview, OverviewOptions, TenantLoad } from '../operate/overview.js'
export type { PeekedItem, PeekOptions } from '../operate/peek.js'
export type { PointerInfo, PointersOptions } from '../operate/pointers.js'
export type { StatsOptions, TenantStats } from '../operate/stats.js'
export type { TenantSummary, TenantsOptions } from '../operate/tenants.js'
export type { VerifyOptions } from '../operate/verification.js'
export type { ItemError, ItemInfo, ItemState } from '../tenant/inspect.js'
export type { ItemCounts, Stats } from '../tenant/stats.js'
export type { Problem, Verification } from '../tenant/verify.js'
