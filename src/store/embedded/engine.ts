import type { Clock } from '../../base/clock.js'
import type { Commit, Verdict } from './commit.js'
import type { Snapshot } from './table.js'
import type { Watches } from './watches.js'

/** Where an embedded store keeps its table: in memory, or in LMDB. */
export interface Engine {
  readonly clock: Clock
  readonly watches: Watches
  /** The snapshot includes every commit that has been acknowledged. */
  snapshot(): Snapshot
  /** Resolves on a later turn of the event loop, once the verdict is final. */
  commit(commit: Commit, timeout: number): Promise<Verdict>
  /** Called once, when none of the store's commits is waiting. */
  close(): void | Promise<void>
}
