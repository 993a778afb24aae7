import { createHash, randomUUID } from 'node:crypto'
import { pino } from 'pino'
import { onTestFinished } from 'vitest'
import { systemRandom } from '../../src/base/random.js'
import { openQuick } from '../../src/client/open-quick.js'
import { openStore } from '../../src/client/open-store.js'
import type { Quick } from '../../src/index.js'
import { contentsOf } from '../../src/move/contents.js'
import type { ChooseCluster } from '../../src/placement/directory.js'
import { Subspace } from '../../src/store/keys.js'
import { readAll } from '../../src/store/paging.js'
import type { Attempt, AttemptOptions, Store } from '../../src/store/store.js'
import { TenantKeys } from '../../src/tenant/tenant-keys.js'
import { ObservedStore } from './observed-store.js'
import { clusterFile, hasFoundationDb, type StoreKind, scratchFolder } from './stores.js'
import { World } from './world.js'

/** Set by `npm run test:fdb`, unless it was given one cluster and cannot start another. */
export const secondClusterFile =
  (hasFoundationDb && process.env.QUICK_TEST_SECOND_CLUSTER_FILE) || undefined

export type Kinds = readonly StoreKind[]

/** East and west. Between them, tenants leave and reach every kind of store. */
export const storePairs: readonly Kinds[] = hasFoundationDb
  ? [
      ['embedded', 'foundationdb'],
      ...(secondClusterFile ? [['foundationdb', 'foundationdb'] as const] : []),
    ]
  : [
      ['memory', 'embedded'],
      ['embedded', 'memory'],
    ]

const NAMES = ['east', 'west', 'north']

/** A link that can also stall: calls wait, and neither fail nor count as busy. */
export class Link extends ObservedStore {
  #stall: Promise<void> | undefined

  /** Returns the function that ends it. */
  stall() {
    let resume = () => {}
    this.#stall = new Promise((resolve) => {
      resume = resolve
    })
    return () => {
      this.#stall = undefined
      resume()
    }
  }

  override begin(options: AttemptOptions): Attempt {
    return new Proxy(super.begin(options), {
      get: (attempt, key) => {
        const value = Reflect.get(attempt, key)
        if (!this.#stall || !['get', 'getRange', 'commit'].includes(String(key))) return value
        return async (...args: unknown[]) => {
          await this.#stall
          return value(...args)
        }
      },
    })
  }
}

export interface ProcessOptions {
  /** The stores to list, in this order. By default, all. */
  names?: string[]
  /** Put before each name, for a process that calls the clusters something else. */
  alias?: string
  place?: ChooseCluster
  shards?: number
  namespace?: string
  prepare?(links: Record<string, Link>): void
}

/** Several real stores, a clock that the test moves, and any number of connections. */
export class ClusterWorld extends World {
  readonly #stores: Map<string, Store>
  readonly #namespace: string

  readonly #connections: Quick[] = []

  constructor(stores: Map<string, Store>, namespace: string) {
    super(stores.get('east') as Store, namespace)
    this.#stores = stores
    this.#namespace = namespace
  }

  async start({ names = [...this.#stores.keys()], alias = '', ...options }: ProcessOptions = {}) {
    const links = Object.fromEntries(
      names.map((name) => [name, new Link(this.#stores.get(name) as Store)]),
    )
    this.links.push(...Object.values(links))
    options.prepare?.(links)
    const logs: Record<string, unknown>[] = []
    const log = pino(
      { base: null, level: 'warn' },
      { write: (line) => logs.push(JSON.parse(line)) },
    )
    const { place, shards, namespace = '' } = options
    const quick = await this.finish(
      openQuick(
        new Map(names.map((name) => [alias + name, async () => links[name] as Store])),
        { namespace: this.#namespace + namespace, create: true, shards, timeout: 10_000, place },
        { clock: this.clock, random: systemRandom, log },
      ),
    )
    this.#connections.push(quick)
    return { quick, links, logs, acme: quick.tenant('acme') }
  }

  override async close() {
    await this.finish(Promise.all(this.#connections.map((quick) => quick.close({ timeout: 0 }))))
  }
}

/** A link that is cut fails at once: its retry loop's waits pass in no time. */
function hurried(store: Store): Store {
  let skipped = 0
  const clock = {
    ...store.clock,
    now: () => store.clock.now() + skipped,
    after: (delay: number, callback: () => void) => {
      if (delay < 100) return store.clock.after(delay / 10, callback)
      skipped += 10_000
      return store.clock.after(0, callback)
    },
  }
  return new Proxy(store, {
    get(target, key) {
      const value = key === 'clock' ? clock : Reflect.get(target, key)
      return typeof value === 'function' ? value.bind(target) : value
    },
  })
}

export function scratchUrls(kinds: Kinds) {
  const namespace = `test-${randomUUID()}`
  const files = [hasFoundationDb && clusterFile(), secondClusterFile]
  const urls = kinds.map((kind) => {
    if (kind !== 'foundationdb') return kind === 'memory' ? 'memory:' : `file:${scratchFolder()}`
    const url = `fdb:${files.shift()}`
    onTestFinished(() => clearNamespaces(url, namespace))
    return url
  })
  return { urls, namespace }
}

/** All whose names begin with `namespace`. */
async function clearNamespaces(url: string, namespace: string) {
  const store = await openStore(url, 'url', { create: false })
  const attempt = store.begin({ timeout: 30_000 })
  const root = new Subspace().at('quick')
  attempt.clearRange({ begin: root.key(namespace), end: root.key(`${namespace}~`) })
  await attempt.commit().finally(() => store.close())
}

/** A world whose stores are called east, west and north. */
export async function openClusters(kinds: Kinds) {
  const { urls, namespace } = scratchUrls(kinds)
  const stores = new Map<string, Store>()
  for (const [index, url] of urls.entries()) {
    const store = await openStore(url, 'url', { create: true })
    onTestFinished(() => store.close())
    stores.set(NAMES[index] as string, hurried(store))
  }
  const world = new ClusterWorld(stores, namespace)
  onTestFinished(() => world.close())
  return { world, urls }
}

/** What a cluster stores of a tenant, without its prefix or its fence. */
export async function storedIn(quick: Quick, cluster: string, tenant: string) {
  const { db, keys } = await quick.connection.clusters.open(cluster)
  const own = new TenantKeys(keys.tenants, tenant)
  const rows = await db.read((tx) => readAll(tx, contentsOf(own)))
  return rows.map(
    ([key, value]) => `${key.toString('hex', own.space.prefix.length)} ${digest(value)}`,
  )
}

const digest = (value: Buffer) => createHash('sha1').update(value).digest('hex')

export async function problemsOf(quick: Quick) {
  return (await quick.verify()).problems
}

/** Stops a process for good just before its nth commit from now, until `resume` is called. */
export function freezeAt(links: Record<string, Link>, nth: number) {
  let commits = 0
  let resume = () => {}
  const thawed = new Promise<void>((resolve) => {
    resume = resolve
  })
  const frozen = new Promise<void>((onFrozen) => {
    for (const link of Object.values(links)) {
      link.beforeCommit = () => {
        if (++commits < nth) return undefined
        onFrozen()
        return thawed
      }
    }
  })
  return { frozen, resume }
}
