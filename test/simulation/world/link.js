import { versionOf, versionstamp } from '../../../dist/store/embedded/commit-log.js'
import { EmbeddedAttempt } from '../../../dist/store/embedded/embedded-attempt.js'
import { toKey } from '../../../dist/store/embedded/span.js'
import { Lifetime } from '../../../dist/store/lifetime.js'
import { StoreError } from '../../../dist/store/store-error.js'
import { fault, rarePath } from './landmarks.js'
import { Network } from './network.js'

const MOVERS_PAGE = { limit: 2_000, maxBytes: 1_000_000 }

const STALE_READ = fault('stale read version', 0.4)
const OLD_VERSION = rarePath('an enqueue reads nothing')
const LOST_WATCH = fault('lost watch', 0.6)
const SPURIOUS_WATCH = fault('spurious watch', 0.3)
const FAILED_WATCH = fault('failed watch', 0.2)

/** One process's `Store`: the library's own transactions, with a network before the server. */
export class Link {
  #world
  #process
  #server
  #network
  #lifetime = new Lifetime()

  constructor(world, process, server) {
    this.#world = world
    this.#process = process
    this.#server = server
    this.#network = new Network(world, process, server)
    this.clock = process.clock
    this.losesCommitResults = world.plan.losesCommitResults
  }

  begin({ timeout, staleReads, readVersion }) {
    this.#lifetime.assertOpen()
    const world = this.#world
    world.emit('attempt', this.#process)
    let readAt
    let snapshot
    const engine = {
      // The server judges a transaction's age, and the network gives the turns.
      clock: { now: () => world.now, soon: (callback) => callback() },
      snapshot: () => {
        const isStale = staleReads && world.strikes(STALE_READ, this.#process)
        if (readVersion) world.reach(OLD_VERSION)
        readAt = readVersion?.readAt ?? world.now
        snapshot =
          readVersion?.snapshot ?? this.#server.snapshot(isStale ? world.dice.span(1, 1_000) : 0)
        return snapshot
      },
      commit: (commit) => this.#network.commit(commit, { timeout, readAt }),
    }
    const attempt = new RemoteAttempt(
      engine,
      this.#lifetime,
      timeout,
      this.#network,
      world.plan.pageRows,
    )
    attempt.readVersion = async () =>
      Object.assign(Buffer.from(versionstamp(versionOf(snapshot), 0), 'latin1'), {
        snapshot,
        readAt,
      })
    return attempt
  }

  recognise(error) {
    return error instanceof StoreError ? error : undefined
  }

  watch(key, seen, signal) {
    const world = this.#world
    const process = this.#process
    return this.#lifetime.watch(signal, (ended) => {
      return new Promise((resolve, reject) => {
        const fire = () => process.after(this.#network.delay(), resolve)
        ended.addEventListener('abort', resolve)
        if (world.strikes(LOST_WATCH, process)) return
        if (world.strikes(SPURIOUS_WATCH, process)) process.after(world.dice.span(1, 300), resolve)
        else if (world.strikes(FAILED_WATCH, process))
          process.after(1, () => reject(new StoreError('unavailable', 'Too many watches')))
        else this.#server.watches.wait(toKey(key), seen, ended).then(() => ended.aborted || fire())
      })
    })
  }

  close() {
    return this.#lifetime.close(() => {})
  }
}

class RemoteAttempt extends EmbeddedAttempt {
  #network
  #timeout
  #pageRows
  #hasRead = false

  constructor(engine, lifetime, timeout, network, pageRows) {
    super(engine, lifetime, timeout)
    this.#pageRows = pageRows
    this.#network = network
    this.#timeout = timeout
  }

  get(key, options) {
    return this.#answer(super.get(key, options))
  }

  getRange(range, options) {
    // No tenant here fills a mover's page, so it gets a few rows, as it would if they were large.
    const isPage = options.limit === MOVERS_PAGE.limit && options.maxBytes === MOVERS_PAGE.maxBytes
    return this.#answer(
      super.getRange(range, isPage ? { ...options, limit: this.#pageRows } : options),
    )
  }

  /** FoundationDB gives a blind write a read version as it is sent, so a late one can conflict. */
  async commit() {
    if (!this.#hasRead) await super.get(Buffer.alloc(0), { snapshot: true })
    await super.commit()
  }

  #answer(read) {
    this.#hasRead = true
    return read.then((result) => this.#network.read(result, this.#timeout))
  }
}
