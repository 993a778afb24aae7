import { isDeepStrictEqual } from 'node:util'
import { singleKey } from '../../store/keys.js'
import { readInPages, remainder } from '../../store/paging.js'
import type { KeyRange, Row } from '../../store/store.js'
import type { TenantHome } from '../../tenant/tenant-scope.js'
import { writeTenant } from '../../tenant/transactions.js'
import { freeDanglingId } from '../../zone/cancel.js'
import {
  addCounts,
  addTally,
  COUNT_NAMES,
  type Counts,
  type CountsByType,
  NO_COUNTS,
  readCounts,
  type Tally,
} from '../../zone/counts.js'
import { markIdDead, pointIdAt, readIdEntry } from '../../zone/id-entry.js'
import { locate } from '../../zone/locate.js'
import type { Zone } from '../../zone/zone.js'
import type { ZoneKeys } from '../../zone/zone-keys.js'
import type { Problem } from './check-cluster.js'
import { compareCounts, ZoneAudit } from './check-zone-rows.js'

const PAGE = { limit: 200, maxBytes: 1_000_000 } as const

export async function repairZone(
  home: TenantHome,
  keys: ZoneKeys,
  problems: readonly Problem[],
): Promise<void> {
  const has = (kind: Problem['kind']): boolean => problems.some((problem) => problem.kind === kind)
  if (has('missing-key')) {
    await mendRows(home, keys, 'order', restoreLiveEntry)
    await mendRows(home, keys, 'dead', restoreDeadEntry)
  }
  // An item that cannot be decoded still owns its id and is still counted, but the repairs below
  // would not see it.
  if (has('damaged-record')) return
  if (has('orphaned-key')) await mendRows(home, keys, 'ids', dropDanglingEntry)
  if (has('wrong-count')) await recount(home, keys, problems)
}

async function mendRows(
  home: TenantHome,
  keys: ZoneKeys,
  section: 'order' | 'dead' | 'ids',
  mend: (zone: Zone, row: Row) => Promise<void>,
): Promise<void> {
  let rest: KeyRange | undefined = keys.section(section)
  while (rest) {
    const range: KeyRange = rest
    rest = await writeTenant(home, async ({ tx }) => {
      const page = await tx.getRange(range, { ...PAGE, snapshot: true })
      await Promise.all(page.rows.map((row) => mend({ tx, keys }, row)))
      return remainder(range, page)
    })
  }
}

async function restoreLiveEntry(zone: Zone, [key]: Row): Promise<void> {
  const place = zone.keys.parseItem(key)
  if (!place?.indexed || (await readIdEntry(zone, place.id)) !== undefined) return
  zone.tx.addReadConflict(singleKey(key))
  pointIdAt(zone, place.id, key)
}

async function restoreDeadEntry(zone: Zone, [key]: Row): Promise<void> {
  const id = zone.keys.nameIn(key)
  if (id === undefined || (await readIdEntry(zone, id)) !== undefined) return
  zone.tx.addReadConflict(singleKey(key))
  markIdDead(zone, id)
}

/** An id entry without an item would keep its id taken for ever. */
async function dropDanglingEntry(zone: Zone, [key]: Row): Promise<void> {
  const id = zone.keys.nameIn(key)
  if (id !== undefined && (await locate(zone, id)) === undefined) await freeDanglingId(zone, id)
}

/**
 * A large zone is read at many versions, so the new tally is trusted only if it finds the same
 * wrong counts as the check did. The correction is added as a difference, so other transactions'
 * atomic adds are not lost.
 */
async function recount(
  home: TenantHome,
  keys: ZoneKeys,
  problems: readonly Problem[],
): Promise<void> {
  const { db } = home.cluster
  const tally: Tally = new Map()
  let first: CountsByType | undefined
  const pages = readInPages(db, keys.space.range(), async (rows, tx) => {
    const audit = new ZoneAudit({ tx, keys })
    const [counts] = await Promise.all([
      readCounts({ tx, keys }),
      ...rows.map((row) => audit.check(row)),
    ])
    return { counts, part: audit.tally }
  })
  for await (const { counts, part } of pages) {
    first ??= counts
    addTally(tally, part)
  }
  const stored = first ?? new Map<string, Counts>()
  if (
    !compareCounts(stored, tally).every(({ message }) =>
      problems.some((problem) => problem.message === message),
    )
  )
    return
  await writeTenant(home, async ({ tx }) => {
    // Another repair must not add the same difference.
    tx.addReadConflict(keys.section('counts'))
    if (!isDeepStrictEqual(await readCounts({ tx, keys }), stored)) return
    for (const type of new Set([...stored.keys(), ...tally.keys()])) {
      const [foundCounts, storedCounts] = [
        tally.get(type) ?? NO_COUNTS,
        stored.get(type) ?? NO_COUNTS,
      ]
      addCounts(
        { tx, keys },
        type,
        Object.fromEntries(
          COUNT_NAMES.map((name) => [name, foundCounts[name] - storedCounts[name]]),
        ),
      )
    }
  })
}
