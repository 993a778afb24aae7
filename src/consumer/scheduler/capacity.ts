import type { Visit } from '../shared/visit.js'

/** One tenant's part in a consumer's work. */
export interface TenantLoad {
  readonly weight: number
  readonly running: number
  /** Leased, and not yet started. */
  readonly queued: number
  /** Items that it finished in about the last horizon: so about how many it will in the next. */
  readonly pace: number
}

export interface Load {
  readonly workers: number
  readonly idle: number
  /** Of the idle workers, those kept for tenants that have nothing running. */
  readonly reserved: number
  /** Items finished in about the last horizon, of all tenants. */
  readonly pace: number
  /** The weight of all the tenants that have items here. */
  readonly weight: number
  /** Tenants that have items here and none running. */
  readonly starved: number
  of(tenant: string): TenantLoad
}

/** What is left of this consumer's limits on one job type. */
export interface Quota {
  readonly room: number
  readonly concurrency: number
  heldBy(tenant: string): number
}

export interface Memory {
  readonly limit: number
  /** Neither held nor promised to a visit. */
  readonly free: number
  heldBy(tenant: string): number
}

/** What a consumer could take on at one moment. Plans are made from this alone. */
export interface Capacity {
  readonly load: Load
  readonly memory: Memory
  /** For the job types that this consumer limits. */
  readonly quotas: ReadonlyMap<string, Quota>
  /** The visits that are under way. */
  readonly visiting: readonly Visit[]
  /** How many more visits may begin. */
  readonly visits: number
  readonly handledTypes: number
  readonly dequeueMax: number
}

/** Its weight is not known until it has been visited. */
export const NEWCOMER: TenantLoad = { weight: 1, running: 0, queued: 0, pace: 0 }

export function holdsItems({ running, queued }: TenantLoad): boolean {
  return running + queued > 0
}

/** How many tenants that have nothing here could each start an item within the horizon. */
export function roomForNewcomers({ load, visiting }: Capacity): number {
  const promised = visiting.filter(({ items, tenant }) => items > 0 && !holdsItems(load.of(tenant)))
  return Math.max(0, Math.round(load.idle + load.pace) - load.starved - promised.length)
}

export function hasRoomFor({ quotas }: Capacity, type: string): boolean {
  return (quotas.get(type)?.room ?? 1) > 0
}
