import { hostname } from 'node:os'
import { sleep } from '../../base/clock.js'
import { describeError } from '../../job/describe-error.js'
import type { NamespaceSettings } from '../../namespace/settings.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import type { ConsumerSettings } from '../shared/settings.js'
import { Fleet, type WorkReport } from './fleet.js'

const BEAT_INTERVAL = 1_000
const BEAT_LIFETIME = 4_000

export interface MembershipOptions {
  readonly id: string
  readonly cluster: Cluster
  readonly settings: ConsumerSettings
  report(): WorkReport
  /** Called after each heartbeat, with the settings that it read. */
  onBeat(settings: NamespaceSettings): void
}

/**
 * This consumer's place in the fleet. Consumers with the same handlers deal the shards out among
 * themselves, which only keeps them apart: nothing is unsafe while their views differ.
 */
export class Membership implements ShardAssignment {
  readonly #options: MembershipOptions
  readonly #fleet: Fleet
  readonly #types: string[]
  readonly #startedAt: number
  #seat = { index: 0, of: 1 }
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

  owns(shard: number): boolean {
    return shard % this.#seat.of === this.#seat.index
  }

  /** Whether the store has taken a heartbeat lately. */
  get isInTouch(): boolean {
    return !this.#isFailing && this.#options.cluster.runtime.clock.now() < this.#expiresAt
  }

  async beat(): Promise<void> {
    const { id, cluster, settings, report, onBeat } = this.#options
    const types = this.#types
    const [roll, namespace, expiresAt] = await cluster.db.write((tx) => {
      const now = cluster.runtime.clock.now()
      const expiresAt = now + BEAT_LIFETIME
      const self = { id, expiresAt, startedAt: this.#startedAt, host: hostname(), pid: process.pid }
      const beat = { ...self, ...report(), types, capacity: settings.concurrency }
      return Promise.all([this.#fleet.beat(tx, beat, now), cluster.settings.exact(tx), expiresAt])
    })
    const peers = roll.live.filter((peer) => peer.types.join('\0') === types.join('\0'))
    this.#seat = { index: peers.findIndex((peer) => peer.id === id), of: peers.length }
    this.#inOrder = roll.inOrder === id
    this.#expiresAt = expiresAt
    onBeat(namespace)
  }

  /** Beats until `leaving` aborts, and then leaves the fleet. It never rejects. */
  async run(leaving: AbortSignal): Promise<void> {
    const { id, cluster } = this.#options
    const { clock, log } = cluster.runtime
    for (;;) {
      await sleep(clock, BEAT_INTERVAL, leaving)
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
  /** Whether this consumer has the first claim on a shard. */
  owns(shard: number): boolean
}
