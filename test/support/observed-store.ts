import type { Clock } from '../../src/base/clock.js'
import type { Attempt, AttemptOptions, Store } from '../../src/store/store.js'
import { StoreError } from '../../src/store/store-error.js'

interface Watch {
  key: Buffer
  seen: Buffer | undefined
  ended: Promise<unknown>
}

const ACCESSES = new Map<unknown, 'reads' | 'writes'>([
  ...['get', 'getRange'].map((name) => [name, 'reads'] as const),
  ...['set', 'clear', 'clearRange', 'add', 'max', 'compareAndClear', 'setVersionstampedKey'].map(
    (name) => [name, 'writes'] as const,
  ),
])

/** One process's link to a real store. It counts the traffic, and can be cut. */
export class ObservedStore implements Store {
  readonly clock: Clock
  readonly losesCommitResults: boolean
  readonly adopt: Store['adopt']
  readonly traffic = { reads: 0, rows: 0, commits: 0 }
  /** Told of each read and write, with the first key that it names. */
  onAccess: ((kind: 'reads' | 'writes', key: Buffer) => void) | undefined
  /** Reads, commits and retry waits that are under way. */
  busy = 0
  /** Commits that have ended and watches that have begun: after either, a watch may be due. */
  stirrings = 0
  isDown = false
  /** Runs before each commit, to stage a race or a fault. */
  beforeCommit: ((attempt: Attempt) => unknown) | undefined
  readonly #store: Store
  readonly #watches = new Set<Watch>()

  constructor(store: Store) {
    this.#store = store
    this.losesCommitResults = store.losesCommitResults
    this.adopt = store.adopt?.bind(store)
    this.clock = {
      ...store.clock,
      after: (delay, callback) => {
        this.busy++
        return store.clock.after(delay, () => {
          this.busy--
          callback()
        })
      },
    }
  }

  begin(options: AttemptOptions): Attempt {
    // Tests give the retry loop a short timeout, so that a cut link fails fast. The store needs time.
    const attempt = this.#store.begin({ ...options, timeout: 30_000 })
    const observed = {
      get: (...args: Parameters<Attempt['get']>) => this.#call('reads', () => attempt.get(...args)),
      getRange: async (...args: Parameters<Attempt['getRange']>) => {
        const page = await this.#call('reads', () => attempt.getRange(...args))
        this.traffic.rows += page.rows.length
        return page
      },
      readVersion:
        attempt.readVersion && (() => this.#call('versions', attempt.readVersion.bind(attempt))),
      commit: async () => {
        await this.beforeCommit?.(attempt)
        await this.#call('commits', () => attempt.commit().finally(() => this.stirrings++))
      },
    }
    return new Proxy(attempt, {
      get: (target, key) => {
        const value = Reflect.get(observed, key) ?? Reflect.get(target, key)
        if (typeof value !== 'function') return value
        const kind = ACCESSES.get(key)
        if (!kind || !this.onAccess) return value.bind(target)
        return (first, ...rest) => {
          this.onAccess?.(kind, first.begin ?? first)
          return value.call(target, first, ...rest)
        }
      },
    })
  }

  recognise(error: unknown) {
    return this.#store.recognise(error)
  }

  watch(key: Buffer, seen: Buffer | undefined, signal: AbortSignal) {
    const watching = this.#store.watch(key, seen, signal)
    const forget = () => this.#watches.delete(watch)
    const watch = { key, seen, ended: watching.then(forget, forget) }
    this.#watches.add(watch)
    this.stirrings++
    return watching
  }

  /** Waits for each watch whose key has changed, since the news of that travels in real time. */
  async hearWatches() {
    const watches = [...this.#watches]
    if (watches.length === 0) return
    const attempt = this.#store.begin({ timeout: 30_000 })
    const values = await Promise.all(watches.map(({ key }) => attempt.get(key))).finally(() =>
      attempt.close(),
    )
    for (const [index, { seen, ended }] of watches.entries())
      if (values[index]?.toString('hex') !== seen?.toString('hex')) await ended
  }

  /** The store itself belongs to the test, which may have other links to it. */
  async close() {}

  async #call<T>(kind: 'reads' | 'commits' | 'versions', operation: () => Promise<T>) {
    if (this.isDown) throw new StoreError('unavailable', 'The link is cut')
    if (kind !== 'versions') this.traffic[kind]++
    this.busy++
    try {
      return await operation()
    } finally {
      this.busy--
    }
  }
}
