// `client/` puts the other folders together behind the public objects. `connect()` checks its
// arguments, opens a store for each cluster, and returns a `Quick`, whose `tenant()` returns a
// `Tenant`. Their methods are thin: they check arguments and call other folders, through the
// `Connection` that they share. The operators' methods are in the base classes `QuickAdmin` and
// `TenantAdmin`, and features.ts lists the features.

import { destination, type Logger, pino } from 'pino'
import {
  anything,
  boolean,
  callable,
  integer,
  invalid,
  isRecord,
  mapOf,
  options,
  text,
  withMethods,
} from '../base/checks.js'
import { type Clock, systemClock } from '../base/clock.js'
import { type Duration, duration } from '../base/duration.js'
import { LIMITS } from '../base/limits.js'
import { systemRandom } from '../base/random.js'
import { show } from '../base/show.js'
import { clusterName } from '../placement/cluster-set.js'
import type { ChooseCluster } from '../placement/directory.js'
import { isFoundationDbDatabase } from '../store/foundationdb/foundationdb-store.js'
import { openQuick } from './open-quick.js'
import { openStore, type StoreSource } from './open-store.js'
import type { Quick } from './quick.js'

export interface ConnectOptions {
  /** A namespace has its own keys and its own top-level queue. The default is `'default'`. */
  readonly namespace?: string
  /** A pino logger. By default, lines of level `info` and above go to standard error. */
  readonly logger?: Logger
  /** How long a call waits for a store that does not answer. The default is 10 seconds. */
  readonly timeout?: Duration
  /** False makes a store or a namespace that does not exist an error, `STORE_NOT_FOUND`. */
  readonly create?: boolean
  /** How many shards a new namespace's top-level queue gets. The default is 16. */
  readonly shards?: number
  /** The clock for vesting times and leases, for tests to replace. */
  readonly clock?: Clock
}

export interface NamedClusters {
  /** The store of each cluster, by name. The stores may be of different kinds. */
  readonly clusters: Readonly<Record<string, StoreSource>>
  /** Names the cluster for a new tenant. The default is the cluster that holds the directory. */
  readonly place?: (tenant: string) => string | undefined | Promise<string | undefined>
}

const CONNECT_OPTIONS = {
  namespace: text(LIMITS.namespaceBytes),
  logger: withMethods<Logger>('a pino logger', 'child', 'warn', 'error'),
  timeout: duration(1),
  create: boolean,
  shards: integer(1, 256),
  clock: withMethods<Clock>('a Clock', 'now', 'after', 'soon'),
}
const connectOptions = options(CONNECT_OPTIONS)
/** Such as `east=fdb:east.cluster,west=fdb:west.cluster`. */
const NAMED_URLS = /^[\w.-]+=/

const clustersOption = options({
  clusters: mapOf(clusterName, anything),
  place: callable<ChooseCluster>(),
})

/** Opens a queue. Without a source it uses `$QUICK_URL`, or else the embedded store in `.quick`. */
export async function connect(
  source?: StoreSource | NamedClusters,
  given?: ConnectOptions,
): Promise<Quick> {
  const {
    namespace = 'default',
    timeout = 10_000,
    create = true,
    shards,
    clock = systemClock,
    logger,
  } = connectOptions(given, 'options')
  const { clusters, place } = clustersIn(source ?? (process.env.QUICK_URL || 'file:.quick'))
  const stores = new Map(
    Array.from(clusters, ([name, store]) => {
      const label =
        source === undefined ? '$QUICK_URL' : clusters.size > 1 ? `clusters.${name}` : 'The store'
      return [name, () => openStore(store, label, { create })]
    }),
  )
  const log = logger ?? pino({ name: 'fdb-quick' }, destination({ dest: 2, sync: true }))
  return openQuick(
    stores,
    { namespace, create, shards, timeout, place },
    { clock, random: systemRandom, log },
  )
}

function clustersIn(source: unknown): { clusters: Map<string, unknown>; place?: ChooseCluster } {
  const urls = namedUrlsIn(source)
  if (urls) return { clusters: urls }
  if (!isRecord(source) || isFoundationDbDatabase(source))
    return { clusters: new Map([['default', source]]) }
  const { clusters, place } = clustersOption(source, 'The first argument')
  if (clusters?.size) return { clusters, place }
  throw invalid('clusters', 'at least one named store', Object(source).clusters)
}

/** @internal */
export function namedUrlsIn(list: unknown): Map<string, string> | undefined {
  if (typeof list !== 'string' || !NAMED_URLS.test(list)) return undefined
  const clusters = new Map<string, string>()
  for (const entry of list.split(/,(?=[\w.-]+=)/)) {
    const name = clusterName(entry.slice(0, entry.indexOf('=')), "A cluster's name")
    if (clusters.has(name))
      throw invalid('The list of clusters', `free of a second ${show(name)}`, list)
    clusters.set(name, entry.slice(name.length + 1))
  }
  return clusters
}
