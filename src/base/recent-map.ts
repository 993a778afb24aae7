/** An approximate LRU cache: to stay within `capacity`, it drops entries not recently used. */
export class RecentMap<K, V> {
  readonly #generationSize: number
  #young = new Map<K, V>()
  #old = new Map<K, V>()

  constructor(capacity: number) {
    this.#generationSize = capacity / 2
  }

  get(key: K): V | undefined {
    if (this.#young.size + this.#old.size === 0) return undefined
    const young = this.#young.get(key)
    if (young !== undefined) return young
    const old = this.#old.get(key)
    if (old !== undefined) this.set(key, old)
    return old
  }

  set(key: K, value: V): void {
    if (this.#young.set(key, value).size < this.#generationSize) return
    this.#old = this.#young
    this.#young = new Map()
  }

  delete(key: K): void {
    this.#young.delete(key)
    this.#old.delete(key)
  }
}
