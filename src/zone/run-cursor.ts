import { keyAfter } from '../store/keys.js'
import { readItem, type StoredItem } from './item.js'
import type { ZoneReader } from './zone.js'

/** The first read of a priority is short, because it may hold a million unvested items. */
const PROBE_ROWS = 4
const PAGE_BYTES = 500_000

/** The vesting times of interest, both ends included. */
export interface Window {
  readonly from: number
  readonly until: number
}

/**
 * Goes through the items of one type that vest within a window, in (priority, vesting time) order,
 * and seeks past the others. Its reads are snapshot reads, so producers never conflict with it.
 */
export class RunCursor {
  readonly type: string
  readonly #zone: ZoneReader
  readonly #window: Window
  readonly #end: Buffer
  /** Where the next read begins, until the run is exhausted. */
  #begin: Buffer | undefined
  /** The key at which the window ends in the current priority. Undefined outside the window. */
  #windowEnd: Buffer | undefined
  #items: StoredItem[] = []
  #position = 0
  #earliestLater = Number.POSITIVE_INFINITY

  constructor(zone: ZoneReader, type: string, window: Window) {
    const { begin, end } = zone.keys.run(type)
    this.type = type
    this.#zone = zone
    this.#window = window
    this.#begin = begin
    this.#end = end
  }

  get current(): StoredItem | undefined {
    return this.#items[this.#position]
  }

  get needsRead(): boolean {
    return this.current === undefined && this.#begin !== undefined
  }

  advance(): void {
    this.#position++
  }

  /** Reads until there is a current item or the run ends, about `wanted` items at a time. */
  async fill(wanted: number): Promise<void> {
    while (this.current === undefined && this.#begin !== undefined)
      await this.#read(this.#begin, wanted)
  }

  /** After `fill`: when the current item vested, or else when the first after the window will. */
  get nextVestsAt(): number {
    return this.current?.vestsAt ?? this.#earliestLater
  }

  async #read(begin: Buffer, wanted: number): Promise<void> {
    const { tx, keys } = this.#zone
    const { from, until } = this.#window
    const { rows, more } = await tx.getRange(
      { begin, end: this.#windowEnd ?? this.#end },
      { limit: this.#windowEnd ? wanted : PROBE_ROWS, maxBytes: PAGE_BYTES, snapshot: true },
    )
    const read = rows.map((row) => readItem(keys, row))
    this.#position = 0
    this.#items = read.filter(({ vestsAt }) => vestsAt >= from && vestsAt <= until)
    for (const { vestsAt } of read) {
      if (vestsAt > until) this.#earliestLater = Math.min(this.#earliestLater, vestsAt)
    }
    const last = read.at(-1)
    if (more && last) this.#continueAfter(last)
    else this.#seek(this.#windowEnd)
  }

  #continueAfter({ key, priority, vestsAt, damage }: StoredItem): void {
    const at = (priority: number, time: number): Buffer =>
      this.#zone.keys.runFrom(this.type, priority, time)
    const { from, until } = this.#window
    if (damage === 'key') this.#seek(keyAfter(key))
    else if (vestsAt > until) this.#seek(at(priority + 1, 0))
    else this.#seek(vestsAt < from ? at(priority, from) : keyAfter(key), at(priority, until + 1))
  }

  #seek(begin: Buffer | undefined, windowEnd?: Buffer): void {
    this.#begin = begin
    this.#windowEnd = windowEnd
  }
}
