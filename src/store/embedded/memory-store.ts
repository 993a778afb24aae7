import { type Clock, systemClock } from '../../base/clock.js'
import type { Store } from '../store.js'
import type { Commit, Verdict } from './commit.js'
import { Committer } from './committer.js'
import { EmbeddedStore } from './embedded-store.js'
import type { Engine } from './engine.js'
import { entriesIn, type SortedMap, sortedMap } from './sorted-map.js'
import type { Snapshot, Table } from './table.js'
import { Watches } from './watches.js'

/** A new, empty store that lasts until it is closed. Given its clock, it is deterministic. */
export function openMemoryStore(clock: Clock = systemClock): Store {
  return new EmbeddedStore(new MemoryEngine(clock))
}

class MemoryEngine implements Engine {
  readonly clock: Clock
  readonly watches = new Watches(() => this.snapshot())
  readonly #committer = new Committer()
  /** Copy-on-write: a batch works on a clone, which shares the nodes that it does not change. */
  #tree: SortedMap<Buffer> = sortedMap()
  #waiting: { commit: Commit; resolve: (verdict: Verdict) => void }[] = []

  constructor(clock: Clock) {
    this.clock = clock
  }

  snapshot(): Snapshot {
    return tableOver(this.#tree)
  }

  commit(commit: Commit): Promise<Verdict> {
    return new Promise((resolve) => {
      if (this.#waiting.push({ commit, resolve }) === 1) this.clock.soon(() => this.#flush())
    })
  }

  close(): void {
    this.#tree = sortedMap()
  }

  #flush(): void {
    const batch = this.#waiting
    this.#waiting = []
    const tree = this.#tree.clone()
    const commits = batch.map(({ commit }) => commit)
    const verdicts = this.#committer.commit(tableOver(tree), commits, this.clock.now())
    this.#tree = tree
    for (const [place, verdict] of verdicts.entries()) batch[place]?.resolve(verdict)
    this.watches.check()
  }
}

function tableOver(tree: SortedMap<Buffer>): Table & Snapshot {
  return {
    get: (key) => tree.get(key),
    scan: (span, reverse) => entriesIn(tree, span, reverse),
    set: (key, value) => void tree.set(key, value),
    clear: (key) => void tree.delete(key),
    clearSpan: ([begin, end]) => void tree.deleteRange(begin, end, false),
    release() {},
  }
}
