export type Order<T> = (a: T, b: T) => number

/** Keeps the first few of any number of values, in bounded memory. Ties keep their order. */
export class Ranking<T> {
  readonly #size: number
  readonly #order: Order<T>
  readonly #kept: T[] = []
  #cutoff: T | undefined

  constructor(size: number, order: Order<T>) {
    this.#size = size
    this.#order = order
  }

  add(value: T): void {
    if (this.#cutoff !== undefined && this.#order(value, this.#cutoff) >= 0) return
    if (this.#kept.push(value) >= 2 * this.#size) this.#cutoff = this.first.at(-1)
  }

  get first(): readonly T[] {
    this.#kept.sort(this.#order).splice(this.#size)
    return this.#kept
  }
}

/** Merges sorted streams into one sorted stream. */
export async function* merge<T>(
  streams: readonly AsyncIterator<T>[],
  order: Order<T>,
): AsyncGenerator<T> {
  const open = async (
    stream: AsyncIterator<T>,
  ): Promise<{ stream: AsyncIterator<T>; value: T }[]> => {
    const { done, value } = await stream.next()
    return done ? [] : [{ stream, value }]
  }
  const heads = (await Promise.all(streams.map(open))).flat()
  for (;;) {
    const head = heads.sort((a, b) => order(a.value, b.value)).shift()
    if (head === undefined) return
    yield head.value
    heads.push(...(await open(head.stream)))
  }
}

/**
 * Compares UTF-8 bytes, as the store does. JavaScript orders characters beyond U+FFFF differently.
 */
export function compareNames(a: string, b: string): number {
  return Buffer.from(a).compare(Buffer.from(b))
}
