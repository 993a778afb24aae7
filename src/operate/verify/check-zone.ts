import { createHash } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import type { Database } from '../../store/database.js'
import { readInPages } from '../../store/paging.js'
import { addTally, type CountsByType, readCounts, type Tally } from '../../zone/counts.js'
import type { ZoneKeys } from '../../zone/zone-keys.js'
import { compareCounts, type Finding, type TraitAuditor, ZoneAudit } from './check-zone-rows.js'

export const MAX_PROBLEMS = 1_000

export interface ZoneResult {
  readonly findings: Finding[]
  /** False if the counts could not be checked. */
  readonly counted: boolean
}

/** Checks a zone of any size, a page at a time. */
export async function verifyZone(
  db: Database,
  keys: ZoneKeys,
  auditTraits?: TraitAuditor,
): Promise<ZoneResult> {
  const first = await auditZone(db, keys, auditTraits)
  const { findings, wrongCounts } = first
  if (wrongCounts.length === 0 || first.pages === 1)
    return { findings: [...findings, ...wrongCounts], counted: true }
  // Pages are read at different versions, so an item that moved may have been seen twice, or never.
  // Under a steady load two passes can miscount in the same way, but then their digests differ.
  const isRepeatable =
    first.isSteady && (await auditZone(db, keys, auditTraits)).digest === first.digest
  return {
    findings: isRepeatable ? [...findings, ...wrongCounts] : findings,
    counted: isRepeatable,
  }
}

interface Pass {
  readonly findings: Finding[]
  readonly wrongCounts: Finding[]
  readonly pages: number
  /** Whether the stored counts stayed the same throughout. */
  readonly isSteady: boolean
  /** A hash of every row that was read. */
  readonly digest: string
}

async function auditZone(db: Database, keys: ZoneKeys, auditTraits?: TraitAuditor): Promise<Pass> {
  const audited = readInPages(db, keys.space.range(), async (rows, tx) => {
    const audit = new ZoneAudit({ tx, keys }, auditTraits)
    const [counts] = await Promise.all([
      readCounts({ tx, keys }),
      ...rows.map((row) => audit.check(row)),
    ])
    return { rows, audit, counts }
  })
  const findings: Finding[] = []
  const tally: Tally = new Map()
  let stored: CountsByType | undefined
  let pages = 0
  let isSteady = true
  const digest = createHash('sha256')
  for await (const { rows, audit, counts } of audited) {
    for (const [key, value] of rows) digest.update(key).update(value)
    if (findings.length < MAX_PROBLEMS) findings.push(...audit.findings)
    addTally(tally, audit.tally)
    stored ??= counts
    isSteady &&= isDeepStrictEqual(stored, counts)
    pages++
  }
  const wrongCounts = compareCounts(stored ?? new Map(), tally)
  return { findings, wrongCounts, pages, isSteady, digest: digest.digest('hex') }
}
