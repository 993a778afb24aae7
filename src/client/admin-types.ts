// The public types of the calls that inspect and steer.

export type { ConsumerInfo } from '../operate/inspect/consumers.js'
export type { DetailedCounts, DetailedStats } from '../operate/inspect/detailed-stats.js'
export type { ItemCounts, Stats } from '../operate/inspect/item-counts.js'
export type { ItemError, ItemInfo, ItemState } from '../operate/inspect/item-info.js'
export type { PeekedItem, PeekOptions } from '../operate/inspect/peek.js'
export type { PointerInfo, PointersOptions } from '../operate/inspect/pointers.js'
export type { StatsOptions, TenantStats } from '../operate/inspect/stats.js'
export type { TenantSummary, TenantsOptions } from '../operate/inspect/tenants.js'
export type { DrainLoad } from '../operate/overview/forecast.js'
export type { Overview, OverviewOptions, TenantLoad } from '../operate/overview/overview.js'
export type { DrainOptions, DrainProgress } from '../operate/steer/drain.js'
export type {
  BulkOptions,
  BulkProgress,
  BulkResult,
  PurgeOptions,
  RetryAllOptions,
} from '../operate/steer/purge-and-retry-all.js'
export type { Upgrade, UpgradeOptions } from '../operate/steer/upgrade.js'
export type { Problem, Verification } from '../operate/verify/check-cluster.js'
export type { VerifyOptions } from '../operate/verify/verify.js'
export type { Diagnosis, Explanation, ExplanationReason } from '../operate/why/reasons.js'
