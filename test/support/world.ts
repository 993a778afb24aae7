import { setImmediate } from 'node:timers/promises'
import { pino } from 'pino'
import { onTestFinished } from 'vitest'
import { systemRandom } from '../../src/base/random.js'
import { openQuick, type QuickOptions } from '../../src/client/open-quick.js'
import type { Quick } from '../../src/client/quick.js'
import { Subspace } from '../../src/store/keys.js'
import { readAll } from '../../src/store/paging.js'
import type { KeyRange, Store, Transaction } from '../../src/store/store.js'
import { TenantKeys } from '../../src/tenant/tenant-keys.js'
import type { Cluster } from '../../src/tenant/tenant-scope.js'
import { ManualClock } from './manual-clock.js'
import { ObservedStore } from './observed-store.js'
import { openScratchStore, type StoreKind } from './stores.js'

/** What one process would have: a connection, its link to the store, and what it has logged. */
export interface Process {
  quick: Quick
  cluster: Cluster
  link: ObservedStore
  logs: Record<string, unknown>[]
}

/** A real store, a clock that the test moves, and any number of connections. */
export class World {
  readonly clock = new ManualClock()
  protected readonly links: ObservedStore[] = []
  readonly #store: Store
  readonly #namespace: string
  readonly #processes: Process[] = []
  #stirringsHeard = 0

  constructor(store: Store, namespace: string) {
    this.#store = store
    this.#namespace = namespace
  }

  async connect(
    options: Pick<QuickOptions, 'features'> & { shards?: number } = {},
  ): Promise<Process> {
    const link = new ObservedStore(this.#store)
    // Before it opens, or time could pass while a handler is still connecting.
    this.links.push(link)
    const logs: Process['logs'] = []
    const log = pino({ base: null }, { write: (line) => logs.push(JSON.parse(line)) })
    const quick = await openQuick(
      new Map([['default', async () => link]]),
      { namespace: this.#namespace, create: true, shards: undefined, timeout: 1, ...options },
      { clock: this.clock, random: systemRandom, log },
    )
    const cluster = quick.connection.clusters.sole as Cluster
    const process = { quick, cluster, link, logs }
    this.#processes.push(process)
    return process
  }

  /** Waits until nothing more can happen without time passing. It hangs if something spins. */
  async settle() {
    await this.#untilIdle()
    while (this.#stirrings !== this.#stirringsHeard) {
      const stirrings = this.#stirrings
      await Promise.all(this.links.map((link) => link.hearWatches()))
      this.#stirringsHeard = stirrings
      await this.#untilIdle()
    }
  }

  get #stirrings() {
    return this.links.reduce((total, link) => total + link.stirrings, 0)
  }

  async #untilIdle() {
    for (let quietTurns = 0; quietTurns < 8; quietTurns++) {
      await setImmediate()
      if (this.clock.queued > 0) quietTurns = 0
      if (this.clock.nextTimerAt <= this.clock.now()) {
        this.clock.jump(0)
        quietTurns = 0
      }
      while (this.links.some((link) => link.busy > 0)) {
        await new Promise((resolve) => setTimeout(resolve))
        quietTurns = 0
      }
    }
  }

  /** Lets time pass, settling after each timer. The store answers in no time at all. */
  async advance(milliseconds: number) {
    const end = this.clock.now() + milliseconds
    await this.settle()
    while (this.clock.now() < end) {
      this.clock.jump(Math.min(this.clock.nextTimerAt, end) - this.clock.now())
      await this.settle()
    }
  }

  /** Lets time pass until the condition holds, and says how much did. */
  async until(condition: () => unknown, limit = 120_000) {
    const start = this.clock.now()
    await this.settle()
    while (!(await condition())) {
      const left = start + limit - this.clock.now()
      if (left <= 0) throw new Error(`Still not true after ${limit}ms: ${condition}`)
      await this.advance(Math.min(left, Math.max(1, this.clock.nextTimerAt - this.clock.now())))
    }
    return this.clock.now() - start
  }

  /** Lets time pass until the promise settles. */
  async finish<T>(promise: Promise<T>) {
    let isDone = false
    const done = () => {
      isDone = true
    }
    promise.then(done, done)
    await this.until(() => isDone)
    return promise
  }

  async close() {
    await this.finish(Promise.all(this.#processes.map(({ quick }) => quick.close({ timeout: 0 }))))
  }
}

/** A world, with its first connection. Everything is closed when the test finishes. */
export async function openWorld(kind: StoreKind, options: Parameters<World['connect']>[0] = {}) {
  const { store, space } = await openScratchStore(kind)
  const world = new World(store, String(new Subspace().parts(space.prefix)[1]))
  onTestFinished(() => world.close())
  const process = await world.connect(options)
  const { db, keys } = process.cluster
  return {
    world,
    clock: world.clock,
    ...process,
    acme: process.quick.tenant('acme'),
    keysOf: (tenant: string) => new TenantKeys(keys.tenants, tenant),
    /** Changes stored keys behind the queue's back. */
    tamper: (change: (tx: Transaction) => unknown) => db.write(async (tx) => change(tx)),
    rowsIn: (range: KeyRange) => db.read((tx) => readAll(tx, range)),
  }
}
