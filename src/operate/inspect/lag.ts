import { least } from '../../base/collections.js'
import { remainder } from '../../store/paging.js'
import type { KeyRange, Page } from '../../store/store.js'
import type { CountsByType } from '../../zone/counts.js'
import type { Zone } from '../../zone/zone.js'

const PROBE_ROWS = 4

/**
 * The earliest vesting time of a type's waiting items, over all priorities. Infinity if there are
 * none.
 */
export async function earliestVesting({ tx, keys }: Zone, type: string): Promise<number> {
  let earliest = Number.POSITIVE_INFINITY
  let rest: KeyRange | undefined = keys.run(type)
  while (rest) {
    const page: Page = await tx.getRange(rest, { limit: PROBE_ROWS, snapshot: true })
    const places = page.rows.flatMap(([key]) => keys.parseItem(key) ?? [])
    earliest = Math.min(
      earliest,
      least(places, ({ vestsAt }) => vestsAt),
    )
    const last = places.at(-1)
    rest =
      page.more && last
        ? { begin: keys.runFrom(type, last.priority + 1, 0), end: rest.end }
        : remainder(rest, page)
  }
  return earliest
}

/** How long the oldest ready item of these types has waited, in milliseconds. */
export async function readLag(zone: Zone, counts: CountsByType, now: number): Promise<number> {
  const times = await Promise.all(
    [...counts]
      .filter(([, { waiting }]) => waiting > 0)
      .map(([type]) => earliestVesting(zone, type)),
  )
  return Math.max(0, now - least(times, (time) => time))
}
