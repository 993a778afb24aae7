import { itemBytes, type StoredItem } from './item.js'
import { RunCursor, type Window } from './run-cursor.js'
import type { ZoneReader } from './zone.js'

const PAGE_ROWS = 1_000
/** The embedded store reads on the calling thread, so hundreds of types are not read in one go. */
const RUNS_AT_ONCE = 32
/** Allows for floating-point error when fractions of a worker are added up. */
const EPSILON = 1e-9

export interface Allowance {
  readonly items: number
  /** The last item may go over. */
  readonly bytes: number
  /** Like `bytes`, but without chunked payloads, which a lease does not have to rewrite. */
  readonly inlineBytes?: number
  /** Workers that the items may take up, where one worker takes `perWorker` items of a type at once. */
  readonly workers?: number
  readonly perWorker?: (type: string) => number
  /** A limit on the items of one type, if it is lower than `items`. */
  readonly ofType?: (type: string) => number
}

export interface WaitingType {
  readonly type: string
  readonly vestsAt: number
}

export function vestedBy(now: number): Window {
  return { from: 0, until: now }
}

/** The front of a zone: the runs of some types, merged in (priority, vesting time) order. */
export class Head {
  readonly #cursors: readonly RunCursor[]

  constructor(zone: ZoneReader, types: Iterable<string>, window: Window) {
    this.#cursors = [...types].map((type) => new RunCursor(zone, type, window))
  }

  /**
   * The next items within `allowance`. It writes nothing, and stops reading a type at its quota.
   */
  async next(allowance: Allowance): Promise<StoredItem[]> {
    const { items, bytes, inlineBytes, ofType, workers = items, perWorker } = allowance
    const found: StoredItem[] = []
    let unread = this.#cursors
      .map((cursor) => ({
        cursor,
        quota: ofType?.(cursor.type) ?? items,
        size: perWorker?.(cursor.type) ?? 1,
      }))
      .filter(({ quota }) => quota > 0)
    /** The runs that have a current item, with the first item's run last. */
    let ready: typeof unread = []
    let workersLeft = workers
    let bytesLeft = bytes
    let inlineLeft = inlineBytes ?? bytes
    while (found.length < items && workersLeft > EPSILON && bytesLeft > 0 && inlineLeft > 0) {
      if (unread.length > 0) {
        // Each cursor reads one item more than its share, which tells `waitingTypes` if any are
        // left.
        const runs = unread.length + ready.length
        const share = (size: number): number =>
          Math.ceil(Math.min(items - found.length, workersLeft * size) / runs)
        await inGroups(unread, ({ cursor, quota, size }) =>
          cursor.fill(Math.min(PAGE_ROWS, share(size), quota) + 1),
        )
        ready = ready
          .concat(unread.filter(({ cursor }) => cursor.current))
          .sort((a, b) => (goesFirst(a.cursor, b.cursor) ? 1 : -1))
        unread = []
      }
      const run = ready.pop()
      if (run === undefined) break
      const { cursor } = run
      const item = cursor.current as StoredItem
      found.push(item)
      cursor.advance()
      workersLeft -= 1 / run.size
      bytesLeft -= itemBytes(item)
      inlineLeft -= item.key.length + item.value.length
      if (--run.quota <= 0) continue
      if (cursor.needsRead) unread.push(run)
      else if (cursor.current) insertInOrder(ready, run)
    }
    return found
  }

  /** For each type with items that `next` has not returned, when it next has a vested item. */
  async waitingTypes(): Promise<WaitingType[]> {
    const unread = this.#cursors.filter(({ needsRead }) => needsRead)
    if (unread.length > 0) await inGroups(unread, (cursor) => cursor.fill(1))
    return this.#cursors
      .map(({ type, nextVestsAt }) => ({ type, vestsAt: nextVestsAt }))
      .filter(({ vestsAt }) => Number.isFinite(vestsAt))
  }
}

function inGroups<T>(runs: readonly T[], read: (run: T) => Promise<void>): Promise<unknown> {
  if (runs.length === 1) return read(runs[0] as T)
  const first = Promise.all(runs.slice(0, RUNS_AT_ONCE).map(read))
  return runs.length > RUNS_AT_ONCE
    ? first.then(() => inGroups(runs.slice(RUNS_AT_ONCE), read))
    : first
}

function insertInOrder<Run extends { cursor: RunCursor }>(ready: Run[], run: Run): void {
  let place = ready.length
  for (; place > 0 && goesFirst((ready[place - 1] as Run).cursor, run.cursor); place--)
    ready[place] = ready[place - 1] as Run
  ready[place] = run
}

function goesFirst(one: RunCursor, other: RunCursor): boolean {
  const [a, b] = [one.current, other.current] as [StoredItem, StoredItem]
  if (a.priority !== b.priority) return a.priority < b.priority
  return a.vestsAt === b.vestsAt ? a.uid < b.uid : a.vestsAt < b.vestsAt
}
