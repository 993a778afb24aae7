import { Committer } from '../../../dist/store/embedded/committer.js'
import { entriesIn, sortedMap } from '../../../dist/store/embedded/sorted-map.js'
import { Watches } from '../../../dist/store/embedded/watches.js'

/**
 * The memory store's tree and conflict check, put together so that old versions can be read, and
 * so that the model sees each commit on its own, the moment that it is applied.
 */
export class Server {
  watches = new Watches(() => this.snapshot())
  /** Until when no process can reach it. */
  downUntil = 0
  #world
  #committer = new Committer()
  #versions = [{ at: Number.NEGATIVE_INFINITY, tree: sortedMap() }]

  constructor(world, name) {
    this.name = name
    this.#world = world
  }

  snapshot(age = 0) {
    return readerOf(this.#versions.findLast(({ at }) => at <= this.#world.now - age).tree)
  }

  commit(process, commit) {
    const { now, mirror } = this.#world
    const tree = this.#versions.at(-1).tree.clone()
    const written = new Map()
    const clear = (key) => tree.delete(key) && written.set(key, undefined)
    const table = {
      ...readerOf(tree),
      set(key, value) {
        tree.set(key, value)
        written.set(key, value)
      },
      clear,
      clearSpan(span) {
        for (const [key] of [...entriesIn(tree, span)]) clear(key)
      },
    }
    const [verdict] = this.#committer.commit(table, [commit], now)
    if (verdict !== 'committed') return verdict
    this.#versions.push({ at: now, tree })
    mirror.apply(process, this.name, written)
    this.watches.check()
    return verdict
  }
}

function readerOf(tree) {
  return {
    get: (key) => tree.get(key),
    scan: (span, reverse) => entriesIn(tree, span, reverse),
    release() {},
  }
}
