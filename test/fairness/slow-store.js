const WRITES = [
  'set',
  'clear',
  'clearRange',
  'add',
  'max',
  'compareAndClear',
  'setVersionstampedKey',
  'addWriteConflict',
]

/** The part of a round trip that comes after the store has acted. */
export const wayBack = (latency) => Math.ceil(latency / 2)

/** A view of `store` in which each read, and each commit that writes, takes `latency` ms. */
export function slowStore(store, clock, latency) {
  let trip = { sentAt: -1 }
  /** Reads that are issued together share one timer. */
  const roundTrip = () => {
    if (trip.sentAt !== clock.elapsed) trip = { sentAt: clock.elapsed, done: clock.sleep(latency) }
    return trip.done
  }
  const link = { clock, latency, roundTrip }
  return {
    clock,
    losesCommitResults: store.losesCommitResults,
    begin: (options) => new SlowAttempt(store.begin(options), link),
    recognise: (error) => store.recognise(error),
    async watch(key, seen, signal) {
      await store.watch(key, seen, signal)
      if (!signal.aborted) await clock.sleep(wayBack(latency))
    },
    close: async () => {},
  }
}

class SlowAttempt {
  #attempt
  #link
  #hasWritten = false

  static {
    for (const name of WRITES) {
      SlowAttempt.prototype[name] = function (...values) {
        this.#hasWritten = true
        this.#attempt[name](...values)
      }
    }
  }

  constructor(attempt, link) {
    this.#attempt = attempt
    this.#link = link
  }

  get(key, options) {
    return this.#answer(this.#attempt.get(key, options))
  }

  getRange(range, options) {
    return this.#answer(this.#attempt.getRange(range, options))
  }

  addReadConflict(range) {
    this.#attempt.addReadConflict(range)
  }

  async commit() {
    if (!this.#hasWritten) return this.#attempt.commit()
    const { clock, latency } = this.#link
    await clock.sleep(latency - wayBack(latency))
    try {
      await this.#attempt.commit()
    } finally {
      await clock.sleep(wayBack(latency))
    }
  }

  close() {
    this.#attempt.close()
  }

  #answer(read) {
    return read.then((result) => this.#link.roundTrip().then(() => result))
  }
}
