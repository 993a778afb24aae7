export function groupBy<T, K>(values: Iterable<T>, keyOf: (value: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>()
  for (const value of values) {
    const key = keyOf(value)
    const group = groups.get(key)
    if (group === undefined) groups.set(key, [value])
    else group.push(value)
  }
  return groups
}

export function sum<T>(values: Iterable<T>, amountOf: (value: T) => number): number {
  let total = 0
  for (const value of values) total += amountOf(value)
  return total
}

/** The smallest amount, or Infinity when there are no values. */
export function least<T>(values: Iterable<T>, amountOf: (value: T) => number): number {
  let smallest = Number.POSITIVE_INFINITY
  for (const value of values) smallest = Math.min(smallest, amountOf(value))
  return smallest
}

/** Cuts values into consecutive batches no larger than `capacity`, with at least one in each. */
export function batched<T>(
  values: Iterable<T>,
  capacity: number,
  sizeOf: (value: T) => number,
): T[][] {
  const batches: T[][] = []
  let filled = Number.POSITIVE_INFINITY
  for (const value of values) {
    const size = sizeOf(value)
    filled += size
    if (filled > capacity) {
      batches.push([])
      filled = size
    }
    batches.at(-1)?.push(value)
  }
  return batches
}

/** Removes a value that is in the list, and allocates nothing. */
export function remove<T>(list: T[], value: T): void {
  for (let place = list.indexOf(value) + 1; place < list.length; place++)
    list[place - 1] = list[place] as T
  list.pop()
}

interface MapLike<K, V> {
  get(key: K): V | undefined
  set(key: K, value: V): unknown
}

export function ensure<K, V>(map: MapLike<K, V>, key: K, create: () => V): V {
  let value = map.get(key)
  if (value === undefined) {
    value = create()
    map.set(key, value)
  }
  return value
}

/** Running totals by key, and their sum. A key whose total is back to zero takes no memory. */
export class Totals<K> {
  all = 0
  readonly #byKey = new Map<K, number>()

  of(key: K): number {
    return this.#byKey.get(key) ?? 0
  }

  add(key: K, amount: number): void {
    const total = this.of(key) + amount
    this.all += amount
    if (total === 0) this.#byKey.delete(key)
    else this.#byKey.set(key, total)
  }
}
