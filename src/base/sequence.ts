import { ensure } from './collections.js'

/** Runs asynchronous steps one at a time, in the order in which they were given. */
export class Sequence {
  #last: Promise<unknown> = Promise.resolve()
  #unfinished = 0

  get isBusy(): boolean {
    return this.#unfinished > 0
  }

  async run<T>(step: () => Promise<T>): Promise<T> {
    this.#unfinished++
    const result = this.#last.then(step)
    this.#last = result.catch(() => {})
    try {
      return await result
    } finally {
      this.#unfinished--
    }
  }
}

/** A `Sequence` for each key. A key with no unfinished step takes no memory. */
export class Sequences<K> {
  readonly #byKey = new Map<K, Sequence>()

  async run<T>(key: K, step: () => Promise<T>): Promise<T> {
    const sequence = ensure(this.#byKey, key, () => new Sequence())
    try {
      return await sequence.run(step)
    } finally {
      if (!sequence.isBusy && this.#byKey.get(key) === sequence) this.#byKey.delete(key)
    }
  }
}
