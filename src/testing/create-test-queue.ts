import { type Logger, pino } from 'pino'
import { consumerSettings } from '../api/consume-options.js'
import { defineJob } from '../api/define-job.js'
import type { Handler } from '../api/job.js'
import { anything, integer, options, time, withMethods } from '../base/checks.js'
import { LIMITS } from '../base/limits.js'
import type { Random } from '../base/random.js'
import { openQuick } from '../client/open-quick.js'
import { NamespaceKeys } from '../namespace/namespace-keys.js'
import { openMemoryStore } from '../store/embedded/memory-store.js'
import { EnqueueLog } from './enqueue-log.js'
import { TestQueue } from './test-queue.js'
import { VirtualTime } from './virtual-time.js'

export interface TestQueueOptions {
  /** An item whose job type has no handler here stays in the queue. */
  readonly handlers?: readonly Handler[]
  /** Where the clock starts. The default is the present. */
  readonly now?: Date
  /** How many items run at once. The default is 1, so that they run in the same order every time. */
  readonly concurrency?: number
  /** A call that would begin more attempts than this fails instead. The default is 10,000. */
  readonly maxRuns?: number
  /** A pino logger. By default nothing is logged. */
  readonly logger?: Logger
}

const NAME = 'default'
const testQueueOptions = options({
  handlers: anything,
  concurrency: anything,
  now: time,
  maxRuns: integer(1, 1e9),
  logger: withMethods<Logger>('a pino logger', 'child', 'warn', 'error'),
})

/** A consumer must have a handler, even when it only fires schedules and expires items. */
const PLACEHOLDER_HANDLER = defineJob('fdb-quick/testing').handler(() => {})

/** Opens a new, empty queue in memory. */
export async function createTestQueue(given?: TestQueueOptions): Promise<TestQueue> {
  const {
    now = Date.now(),
    maxRuns = 10_000,
    logger = pino({ enabled: false }, { write() {} }),
  } = testQueueOptions(given, 'options')
  const { handlers = [], concurrency = 1 } = given ?? {}
  const settings = consumerSettings({
    handlers: Array.isArray(handlers) && handlers.length === 0 ? [PLACEHOLDER_HANDLER] : handlers,
    concurrency,
    // The memory store never misses a watch, and `advance()` would have to stop at every poll.
    pollInterval: LIMITS.duration,
  })
  const virtual = new VirtualTime(now)
  const log = new EnqueueLog(NAME, new NamespaceKeys(NAME))
  const quick = await openQuick(
    new Map([[NAME, async () => log.observe(openMemoryStore(virtual.storeClock))]]),
    { namespace: NAME, create: true, shards: 1, timeout: 10_000 },
    { clock: virtual.connectionClock, random: repeatableRandom(), log: logger },
  )
  return new TestQueue({ quick, log, time: virtual, settings, maxRuns })
}

/** A linear congruential generator, so that ids and jitter are the same in every run of a test. */
function repeatableRandom(): Random {
  let state = 1
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
    return state / 2 ** 32
  }
}
