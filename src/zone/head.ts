import { itemBytes, type StoredItem } from './item.js'
import { RunCursor, type Window } from './run-cursor.js'
import type { ZoneReader } from './zone.js'

const PAGE_ROWS = 1_000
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
    this.#cursors = Array.from(types, (type) => new RunCursor(zone, type, window))
  }

  /**
   * The next items within `allowance`. It writes nothing, and stops reading a type at its quota.
   */
  async next(allowance: Allowance): Promise<StoredItem[]> {
    const { items, bytes, inlineBytes, ofType, workers = items, perWorker } = allowance
    const found: StoredItem[] = []
    let runs = this.#cursors.map((cursor) => ({
      cursor,
      quota: ofType?.(cursor.type) ?? items,
      size: perWorker?.(cursor.type) ?? 1,
    }))
    let workersLeft = workers
    let bytesLeft = bytes
    let inlineLeft = inlineBytes ?? bytes
    while (found.length < items && workersLeft > EPSILON && bytesLeft > 0 && inlineLeft > 0) {
      runs = runs.filter(({ cursor, quota }) => quota > 0 && (cursor.current || cursor.needsRead))
      if (runs.some(({ cursor }) => cursor.needsRead)) {
        // Each cursor reads one item more than its share, which tells `waitingTypes` if any are
        // left.
        const share = (size: number): number =>
          Math.ceil(Math.min(items - found.length, workersLeft * size) / runs.length)
        await Promise.all(
          runs.map(({ cursor, quota, size }) =>
            cursor.fill(Math.min(PAGE_ROWS, share(size), quota) + 1),
          ),
        )
        continue
      }
      if (runs.length === 0) break
      const run = runs.reduce((best, other) =>
        goesFirst(other.cursor, best.cursor) ? other : best,
      )
      const item = run.cursor.current as StoredItem
      found.push(item)
      run.cursor.advance()
      run.quota--
      workersLeft -= 1 / run.size
      bytesLeft -= itemBytes(item)
      inlineLeft -= item.key.length + item.value.length
    }
    return found
  }

  /** For each type with items that `next` has not returned, when it next has a vested item. */
  async waitingTypes(): Promise<WaitingType[]> {
    const types = await Promise.all(
      this.#cursors.map(async (cursor) => ({
        type: cursor.type,
        vestsAt: await cursor.nextVestsAt(),
      })),
    )
    return types.filter(({ vestsAt }) => Number.isFinite(vestsAt))
  }
}

function goesFirst(one: RunCursor, other: RunCursor): boolean {
  const [a, b] = [one.current, other.current] as [StoredItem, StoredItem]
  if (a.priority !== b.priority) return a.priority < b.priority
  return a.vestsAt === b.vestsAt ? a.uid < b.uid : a.vestsAt < b.vestsAt
}
