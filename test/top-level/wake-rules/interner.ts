/** Gives equal values the same small number, so that work on them can be done once. */
export class Interner<T> {
  readonly #ids = new Map<string, number>()
  readonly #values: T[] = []

  idOf(value: T): number {
    const json = JSON.stringify(value)
    let id = this.#ids.get(json)
    if (id === undefined) {
      id = this.#values.push(value) - 1
      this.#ids.set(json, id)
    }
    return id
  }

  get(id: number): T {
    return this.#values[id] as T
  }
}

/** Remembers the results of a function of one or two interned values. */
export function memoize<R>(compute: (a: number, b: number) => R): (a: number, b?: number) => R {
  const results: Map<number, R>[] = []
  return (a, b = 0) => {
    results[a] ??= new Map()
    const known = results[a]
    if (!known.has(b)) known.set(b, compute(a, b))
    return known.get(b) as R
  }
}
