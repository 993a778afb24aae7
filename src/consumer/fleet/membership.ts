import { hostname } from 'node:os'
import { sleep } from '../../base/clock.js'
import { describeError } from '../../job/describe-error.js'
import type { NamespaceSettings } from '../../namespace/settings.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import type { ConsumerSettings } from '../shared/settings.js'
import type { Heartbeat } from './fleet.js'
import { Fleet, type WorkReport } from './fleet.js'

const HEARTBEAT_INTERVAL = 1_000
const HEARTBEAT_LIFETIME = 4_000

export interface MembershipOptions {
  readonly id: string
  readonly cluster: Cluster
  readonly settings: ConsumerSettings
  report(): WorkReport
  virtualTimeOf(type: string): number
  /** Called after each heartbeat, with the settings and the heartbeats that it read. */
  onHeartbeat(settings: NamespaceSettings, live: readonly Heartbeat[]): void
}

/**
 * Sends this consumer's heartbeats, and works out its shards. Consumers with the same handlers
 * divide the shards among themselves. That only avoids conflicts: nothing is unsafe while they
 * disagree about who owns a shard.
 */
export class Membership implements ShardAssignment {
  readonly #options: MembershipOptions
  readonly #fleet: Fleet
  readonly #types: string[]
  readonly #startedAt: number
  #position = { index: 0, of: 1 }
  #inOrder = false
  #expiresAt = 0
  #isFailing = false

  constructor(options: MembershipOptions) {
    this.#options = options
    this.#fleet = new Fleet(options.cluster.keys.fleet)
    this.#types = [...options.settings.handlers.keys()].sort()
    this.#startedAt = options.cluster.runtime.clock.now()
  }

  get inOrder(): boolean {
    return this.#inOrder
  }

  get peers(): number {
    return this.#position.of
  }

  owns(shard: number): boolean {
    return shard % this.#position.of === this.#position.index
  }

  /** Whether the last heartbeat was stored, and has not expired. */
  get isConnected(): boolean {
    return !this.#isFailing && this.#options.cluster.runtime.clock.now() < this.#expiresAt
  }

  async beat(): Promise<void> {
    const { id, cluster, settings, report, virtualTimeOf, onHeartbeat } = this.#options
    const types = this.#types
    const [snapshot, namespace, expiresAt] = await cluster.db.write((tx) => {
      const now = cluster.runtime.clock.now()
      const expiresAt = now + HEARTBEAT_LIFETIME
      const self = { id, expiresAt, startedAt: this.#startedAt, host: hostname(), pid: process.pid }
      const beat = {
        ...self,
        ...report(),
        types,
        capacity: settings.concurrency,
        virtualTimes: types.map(virtualTimeOf),
      }
      return Promise.all([this.#fleet.beat(tx, beat, now), cluster.settings.exact(tx), expiresAt])
    })
    const peers = snapshot.live.filter((peer) => peer.types.join('\0') === types.join('\0'))
    this.#position = { index: peers.findIndex((peer) => peer.id === id), of: peers.length }
    this.#inOrder = snapshot.inOrder === id
    this.#expiresAt = expiresAt
    onHeartbeat(namespace, snapshot.live)
  }

  /** Sends heartbeats until `leaving` aborts, and then leaves the fleet. It never rejects. */
  async run(leaving: AbortSignal): Promise<void> {
    const { id, cluster } = this.#options
    const { clock, log } = cluster.runtime
    for (;;) {
      await sleep(clock, HEARTBEAT_INTERVAL, leaving)
      if (leaving.aborted) break
      try {
        await this.beat()
        this.#isFailing = false
      } catch (error) {
        this.#isFailing = true
        if (!leaving.aborted) log.warn({ error: describeError(error) }, 'heartbeat failed')
      }
    }
    // If this fails, the heartbeat expires by itself.
    await cluster.db.write((tx) => this.#fleet.leave(tx, id)).catch(() => {})
  }
}

export interface ShardAssignment {
  /** Whether this consumer is the elected in-order scanner. */
  readonly inOrder: boolean
  /** How many consumers divide the shards, this one included. */
  readonly peers: number
  /**
   * Whether the shard is assigned to this consumer. Other consumers visit it only after
   * `HelpDelay`.
   */
  owns(shard: number): boolean
}
