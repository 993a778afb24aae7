import type { Key, Span } from './span.js'

/** Sorting visits every key, so a few newcomers are put in their places one by one instead. */
const FEW = 128

/** Keys that are put in order only when someone asks about a span, which often nobody does. */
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
    const place = this.#placeOf(span[0])
    return place < this.#sorted.length && (this.#sorted[place] as Key) < span[1]
  }

  *within([begin, end]: Span, reverse = false): Generator<Key, undefined> {
    const first = this.#placeOf(begin)
    const past = this.#placeOf(end)
    for (let step = 0; step < past - first; step++) {
      yield this.#sorted[reverse ? past - 1 - step : first + step] as Key
    }
  }

  /** Returns the keys that were removed. */
  remove([begin, end]: Span): Key[] {
    const first = this.#placeOf(begin)
    return this.#sorted.splice(first, this.#placeOf(end) - first)
  }

  #placeOf(key: Key): number {
    if (this.#unsorted.length > 0) this.#sort()
    return countBefore(this.#sorted, key)
  }

  #sort(): void {
    const sorted = this.#sorted
    if (this.#unsorted.length > FEW) this.#sorted = sorted.concat(this.#unsorted).sort()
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
