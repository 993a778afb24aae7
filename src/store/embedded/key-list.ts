import type { Key, Span } from './span.js'

/** Up to this many new keys are inserted one by one, because a full sort visits every key. */
const MAX_SINGLE_INSERTS = 128

/** A list of keys that is sorted lazily, at the first query by span. Many lists never get one. */
export class KeyList {
  #sorted: Key[] = []
  #unsorted: Key[] = []

  get size(): number {
    return this.#sorted.length + this.#unsorted.length
  }

  add(key: Key): void {
    this.#unsorted.push(key)
  }

  /** In no particular order. */
  all(): readonly Key[] {
    return this.#sorted.concat(this.#unsorted)
  }

  intersects(span: Span): boolean {
    const place = this.#indexOf(span[0])
    return place < this.#sorted.length && (this.#sorted[place] as Key) < span[1]
  }

  *within([begin, end]: Span, reverse = false): Generator<Key, undefined> {
    const first = this.#indexOf(begin)
    const past = this.#indexOf(end)
    for (let step = 0; step < past - first; step++) {
      yield this.#sorted[reverse ? past - 1 - step : first + step] as Key
    }
  }

  /** Returns the keys that were removed. */
  remove([begin, end]: Span): Key[] {
    const first = this.#indexOf(begin)
    return this.#sorted.splice(first, this.#indexOf(end) - first)
  }

  #indexOf(key: Key): number {
    if (this.#unsorted.length > 0) this.#sort()
    return countBefore(this.#sorted, key)
  }

  #sort(): void {
    const sorted = this.#sorted
    if (this.#unsorted.length > MAX_SINGLE_INSERTS)
      this.#sorted = sorted.concat(this.#unsorted).sort()
    else for (const key of this.#unsorted) sorted.splice(countBefore(sorted, key), 0, key)
    this.#unsorted = []
  }
}

function countBefore(sorted: readonly Key[], key: Key): number {
  let low = 0
  let high = sorted.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if ((sorted[middle] as Key) < key) low = middle + 1
    else high = middle
  }
  return low
}
