import { destination, type Logger, pino } from 'pino'
import {
  anything,
  boolean,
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
import { isFoundationDbDatabase } from '../store/foundationdb/foundationdb-store.js'
import { openCluster } from '../tenant/cluster.js'
import { openStore, type StoreSource } from './open-store.js'
import { Quick } from './quick.js'

export interface ConnectOptions {
  /** Has its own keys and its own top-level queue. The default is `'default'`. */
  readonly namespace?: string
  /** A pino logger. By default, lines of level `info` and above go to standard error. */
  readonly logger?: Logger
  /** How long a call waits for a store that does not answer. The default is 10 seconds. */
  readonly timeout?: Duration
  /** False makes a store or a namespace that does not exist an error, `STORE_NOT_FOUND`. */
  readonly create?: boolean
  /** How many shards a new namespace's top-level queue gets. The default is 16. */
  readonly shards?: number
  /** The time in which items vest and leases pass, for tests. */
  readonly clock?: Clock
}

export interface Clusters {
  readonly clusters: Readonly<Record<string, StoreSource>>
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
const clustersOption = options({ clusters: mapOf(text(LIMITS.nameBytes), anything) })

/** Opens a queue. Without a source it uses `$QUICK_URL`, or else the embedded store in `.quick`. */
export async function connect(
  source?: StoreSource | Clusters,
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
  const [name, storeSource] = soleCluster(source ?? (process.env.QUICK_URL || 'file:.quick'))
  const store = await openStore(storeSource, source === undefined ? '$QUICK_URL' : 'The store', {
    create,
  })
  const log = logger ?? pino({ name: 'fdb-quick' }, destination({ dest: 2, sync: true }))
  return new Quick(
    await openCluster(
      store,
      { name, namespace, create, shards, timeout },
      { clock, random: systemRandom, log },
    ),
  )
}

function soleCluster(source: unknown): [name: string, source: unknown] {
  if (!isRecord(source) || isFoundationDbDatabase(source)) return ['default', source]
  const [first, ...others] = clustersOption(source, 'The first argument').clusters ?? []
  if (first !== undefined && others.length === 0) return first
  throw invalid(
    'clusters',
    'exactly one named store, which is all that this version serves',
    Object(source).clusters,
  )
}
