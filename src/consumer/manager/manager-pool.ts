import { type Backoff, backoffDelay } from '../../base/backoff.js'
import { hasCode, isOutage } from '../../base/errors.js'
import { describeError } from '../../job/describe-error.js'
import { Batcher } from '../../store/batcher.js'
import type { Cluster } from '../../tenant/tenant-scope.js'
import { BLANK_POINTER } from '../../top-level/pointer.js'
import { CHORES } from '../../top-level/turn.js'
import type { Source } from '../shared/source.js'
import type { Visit, VisitResult } from '../shared/visit.js'

const BATCH_VISITS = 128
const BATCH_ITEMS = 2_000
const BATCH_TURNS = 128
const POINTER_BACKOFF: Backoff = { initial: 1_000, max: 60_000, factor: 2, jitter: 0.25 }

/** Runs one source's visits, many to a transaction. */
export class ManagerPool {
  readonly #cluster: Cluster
  readonly #batcher: Batcher<Visit, VisitResult | undefined>

  constructor(source: Source, size: number) {
    this.#cluster = source.cluster
    this.#batcher = new Batcher({
      clock: source.cluster.runtime.clock,
      concurrency: size,
      tenantOf: ({ tenant }) => tenant,
      share: ({ expectedItems, turns }) =>
        Math.max(1 / BATCH_VISITS, expectedItems / BATCH_ITEMS, turns.length / BATCH_TURNS),
      mayConflict: () => true,
      run: (visits, batch) => source.visit(visits, batch),
    })
  }

  get hasIdle(): boolean {
    return this.#batcher.hasIdle
  }

  /**
   * Rejects only on an outage. An error that is specific to the tenant makes its pointer back off.
   */
  visit(visit: Visit): Promise<VisitResult | undefined> {
    return this.#batcher.submit(visit).catch(async (error: unknown) => {
      if (isOutage(error)) throw error
      if (!hasCode(error, 'TRANSACTION_CONFLICT')) await this.#backOff(visit, error)
      return undefined
    })
  }

  /** A pointer is never deleted for an error. It is requeued with a delay that grows each time. */
  async #backOff({ tenant, turns: seen }: Visit, error: unknown): Promise<void> {
    const { db, topLevel, runtime } = this.#cluster
    const hasPointer = await db.write(async (tx) => {
      const [pointer, note] = await Promise.all([
        topLevel.readPointer(tx, tenant),
        topLevel.readNote(tx, tenant),
      ])
      if (note) topLevel.clearNote(tx, tenant, note)
      if (pointer === undefined) {
        topLevel.clearTurns(tx, tenant, seen)
        return false
      }
      const now = runtime.clock.now()
      const errorCount = pointer.errorCount + 1
      const turns = [
        { type: CHORES, vestsAt: now + backoffDelay(POINTER_BACKOFF, errorCount, runtime.random) },
      ]
      const previous =
        pointer === BLANK_POINTER ? { ...pointer, turns: seen, lastActiveAt: now } : pointer
      topLevel.requeuePointer(tx, tenant, previous, { ...previous, turns, errorCount })
      return true
    })
    // Without a pointer there is no fault to log: a move deletes the pointer as it closes the
    // fence.
    if (hasPointer)
      runtime.log.error(
        { tenant, error: describeError(error) },
        'visit failed; the pointer backs off',
      )
  }
}
