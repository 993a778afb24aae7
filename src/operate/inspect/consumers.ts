import { Fleet, type FleetSnapshot, type TenantShare } from '../../consumer/fleet/fleet.js'
import type { Rates } from '../../consumer/shared/activity.js'
import type { Cluster } from '../../tenant/tenant-scope.js'

export interface ConsumerInfo extends Rates {
  readonly id: string
  readonly host: string
  readonly pid: number
  readonly startedAt: Date
  readonly types: readonly string[]
  readonly running: number
  readonly capacity: number
  /** The twenty tenants that have the most of its workers. */
  readonly busiest: readonly TenantShare[]
  /** Whether it is the elected in-order scanner of any cluster. */
  readonly inOrder: boolean
}

export function readFleet({ db, keys, runtime }: Cluster): Promise<FleetSnapshot> {
  return db.read((tx) => new Fleet(keys.fleet).read(tx, runtime.clock.now()))
}

/** A consumer writes a heartbeat in each cluster that it serves, but is listed only once. */
export function consumersIn(fleets: readonly FleetSnapshot[]): ConsumerInfo[] {
  const heartbeats = new Map(
    fleets.flatMap(({ live }) => live.map((heartbeat) => [heartbeat.id, heartbeat])),
  )
  return Array.from(
    heartbeats.values(),
    ({ expiresAt: _, virtualTimes: __, startedAt, ...consumer }) => ({
      ...consumer,
      startedAt: new Date(startedAt),
      inOrder: fleets.some(({ inOrder }) => inOrder === consumer.id),
    }),
  )
}
