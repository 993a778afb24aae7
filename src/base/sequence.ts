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
