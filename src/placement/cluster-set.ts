import { setMaxListeners } from 'node:events'
import { type Check, invalid, text } from '../base/checks.js'
import { sleep } from '../base/clock.js'
import { ensure } from '../base/collections.js'
import { isOutage, QuickError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import type { Runtime } from '../base/runtime.js'
import { show } from '../base/show.js'
import type { ClusterRef } from '../namespace/cluster-ref.js'
import { NamespaceKeys } from '../namespace/namespace-keys.js'
import { closed, Database } from '../store/database.js'
import type { Store } from '../store/store.js'
import type { ItemOrigin } from '../tenant/item-origin.js'
import { openCluster } from '../tenant/open-cluster.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { UidSource } from '../zone/item-id.js'

/** How long a silent cluster is waited for, once another has answered. */
const STRAGGLER_WAIT = 1_000

export const clusterName: Check<string> = text(LIMITS.nameBytes)

export type StoreOpeners = ReadonlyMap<string, () => Promise<Store>>

export interface ClusterSetOptions {
  readonly namespace: string
  readonly create: boolean
  readonly shards: number | undefined
  readonly timeout: number
  readonly features: Cluster['features']
}

/** A connection's clusters. Each is opened when it answers, so an outage of one delays no other. */
export class ClusterSet implements ItemOrigin {
  /** In the order in which the app listed them. */
  readonly names: readonly string[]
  readonly keys: NamespaceKeys
  readonly runtime: Runtime
  readonly uids: UidSource
  readonly features: Cluster['features']
  readonly timeout: number
  readonly #openers: StoreOpeners
  readonly #options: ClusterSetOptions
  readonly #databases = new Map<string, Promise<Database>>()
  readonly #opening = new Map<string, Promise<Cluster>>()
  readonly #opened = new Map<string, Cluster>()
  readonly #closing = new AbortController()

  constructor(openers: StoreOpeners, options: ClusterSetOptions, runtime: Runtime) {
    this.names = [...openers.keys()]
    this.keys = new NamespaceKeys(options.namespace)
    this.runtime = runtime
    this.uids = new UidSource(runtime.random)
    this.timeout = options.timeout
    this.features = options.features
    this.#openers = openers
    this.#options = options
    setMaxListeners(0, this.#closing.signal)
  }

  /** The clusters that have answered, in the app's order. */
  get opened(): Cluster[] {
    return this.names.flatMap((name) => this.#opened.get(name) ?? [])
  }

  /** The cluster of a connection that has only one. */
  get sole(): Cluster | undefined {
    return this.names.length === 1 ? this.#opened.get(this.names[0] as string) : undefined
  }

  get closed(): AbortSignal {
    return this.#closing.signal
  }

  /** Fails if no cluster answers, or one is wrongly set up. */
  async start(): Promise<void> {
    await this.gather(this.names, (name) => this.open(name))
  }

  /**
   * Asks every source, and returns the answers that come within `STRAGGLER_WAIT` of the first. An
   * outage is an error only if no source answers.
   */
  async gather<From, T>(sources: readonly From[], ask: (source: From) => Promise<T>): Promise<T[]> {
    const answers = new Map<From, T>()
    const faults: unknown[] = []
    const asked = sources.map(async (source) => answers.set(source, await ask(source)))
    const settled = Promise.all(asked.map((each) => each.catch((error) => faults.push(error))))
    await Promise.any(asked).catch(() => settled)
    if (answers.size + faults.length < sources.length) await this.#waitForStragglers(settled)
    const fatal = faults.filter((fault) => answers.size === 0 || !isOutage(fault))
    if (fatal.length > 0) throw fatal[0]
    return sources.filter((source) => answers.has(source)).map((source) => answers.get(source) as T)
  }

  async #waitForStragglers(settled: Promise<unknown>): Promise<void> {
    if (this.closed.aborted) return
    const wait = new AbortController()
    const end = (): void => wait.abort()
    void settled.then(end)
    this.closed.addEventListener('abort', end)
    await sleep(this.runtime.clock, STRAGGLER_WAIT, wait.signal)
    this.closed.removeEventListener('abort', end)
  }

  /** After a failure, the next call tries again. */
  open(name: string): Promise<Cluster> {
    return cachedUnlessFailed(this.#opening, name, () => this.#open(name))
  }

  all(): Promise<Cluster[]> {
    return Promise.all(this.names.map((name) => this.open(name)))
  }

  /**
   * Acts on every cluster. A failure does not stop the others, and is thrown once all have ended.
   */
  async each<T>(act: (cluster: Cluster) => Promise<T>): Promise<T[]> {
    const results = this.names.map((name) => this.open(name).then(act))
    await Promise.allSettled(results)
    return Promise.all(results)
  }

  /**
   * Finds a cluster by its id, since processes may name it differently. Undefined if this
   * connection lacks it.
   */
  async find({ id }: ClusterRef): Promise<Cluster | undefined> {
    const known = this.opened.find((cluster) => cluster.id === id)
    if (known) return known
    // All clusters are opened at once, so that an outage of another does not hide the wanted
    // cluster.
    const asked = this.names.map((name) => this.open(name))
    const matches = asked.map(async (opening) =>
      (await opening).id === id ? opening : Promise.reject(),
    )
    return Promise.any(matches).catch(() => Promise.all(asked).then(() => undefined))
  }

  unknown(name: unknown, subject = 'cluster'): QuickError {
    return invalid(subject, `one of ${this.names.map(show).join(', ')}`, name)
  }

  async close(): Promise<void> {
    this.#closing.abort()
    await Promise.all(
      Array.from(this.#databases.values(), (opening) =>
        opening.then(
          (db) => db.close(),
          () => {},
        ),
      ),
    )
  }

  async #open(name: string): Promise<Cluster> {
    const db = await cachedUnlessFailed(this.#databases, name, () => this.#openDatabase(name))
    const cluster = await openCluster(db, { ...this.#options, name, keys: this.keys }, this)
    const duplicate = this.opened.find(({ id }) => id === cluster.id)
    if (duplicate) {
      const message = `Clusters ${show(duplicate.name)} and ${show(name)} are the same store, or copies of one. List it once`
      throw new QuickError('INVALID_ARGUMENT', message)
    }
    this.#opened.set(name, cluster)
    return cluster
  }

  async #openDatabase(name: string): Promise<Database> {
    const openStore = this.#openers.get(name)
    if (openStore === undefined) throw this.unknown(name)
    if (this.closed.aborted) throw closed()
    return new Database(await openStore(), {
      label: this.names.length > 1 ? `Cluster ${show(name)}` : undefined,
      markers: this.keys.commits,
      random: this.runtime.random,
      timeout: this.timeout,
    })
  }
}

function cachedUnlessFailed<T>(
  cache: Map<string, Promise<T>>,
  name: string,
  start: () => Promise<T>,
): Promise<T> {
  return ensure(cache, name, () =>
    start().catch((error: unknown) => {
      cache.delete(name)
      throw error
    }),
  )
}
