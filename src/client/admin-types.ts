// The public types of the calls that inspect and steer.
export type { ItemError, ItemInfo, ItemState } from '../tenant/inspect.js'
export type { ItemCounts, Stats } from '../tenant/stats.js'
export type { Problem, Verification } from '../tenant/verify.js'
export type { ConsumerInfo, TenantStats } from './quick-admin.js'
export type { PeekOptions } from './tenant-admin.js'
