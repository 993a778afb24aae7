/** Counts the work that is under way, so that a shutdown can wait for it. */
export class InFlight {
  #size = 0
  #waiting: (() => void)[] = []

  get size(): number {
    return this.#size
  }

  async track<T>(work: Promise<T>): Promise<T> {
    this.#size++
    try {
      return await work
    } finally {
      if (--this.#size === 0) for (const resolve of this.#waiting.splice(0)) resolve()
    }
  }

  idle(): Promise<void> {
    if (this.#size === 0) return Promise.resolve()
    return new Promise((resolve) => this.#waiting.push(resolve))
  }
}
