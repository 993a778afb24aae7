import { SHORTEST_ITEM_TIME } from './read-ahead.js'

/** An estimate follows about this many of the latest items. */
const MEMORY = 8

/** How long items typically keep a worker: a running mean, raised by those that are overdue now. */
export class ItemTime {
  #mean = 0
  #deviation = 0
  #samples = 0
  #overdue = 0
  #overdueBy = 0

  /** Zero if it is not known. */
  get value(): number {
    return this.#mean + (this.#overdue > 0 ? this.#overdueBy / (this.#samples + this.#overdue) : 0)
  }

  /** Whether items take so much the same time that one's end can be foreseen. */
  get isSteady(): boolean {
    return this.#samples > 1 && this.#deviation <= this.#mean / 8
  }

  /** Hardly any item ends sooner than this. */
  get shortest(): number {
    return this.isSteady ? this.#mean - 3 * this.#deviation : 0
  }

  record(duration: number): void {
    if (this.#samples > 0)
      this.#deviation += (Math.abs(duration - this.#mean) - this.#deviation) / this.#samples
    this.#samples = Math.min(MEMORY, this.#samples + 1)
    this.#mean += (Math.max(SHORTEST_ITEM_TIME, duration) - this.#mean) / this.#samples
  }

  /** Begins a new count of the items that are running. */
  clearRunning(): void {
    this.#overdue = 0
    this.#overdueBy = 0
  }

  countRunning(elapsed: number, expected: number): void {
    if (elapsed <= Math.max(expected, this.#mean)) return
    this.#overdue++
    this.#overdueBy += elapsed - this.#mean
  }
}
