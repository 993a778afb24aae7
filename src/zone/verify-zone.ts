import { isDeepStrictEqual } from 'node:util'
import type { Database } from '../store/database.js'
import { readInPages } from '../store/paging.js'
import { compareCounts, type Finding, ZoneAudit } from './audit.js'
import { addTally, type CountsByType, readCounts, type Tally } from './counts.js'
import type { ZoneKeys } from './zone-keys.js'

export const MAX_PROBLEMS = 1_000

export interface ZoneResult {
  readonly findings: Finding[]
  /** False if the counts could not be checked. */
  readonly counted: boolean
}

/** Checks a zone of any size, a page at a time. */
export async function verifyZone(db: Database, keys: ZoneKeys): Promise<ZoneResult> {
  const first = await auditZone(db, keys)
  const { findings, wrongCounts } = first
  if (wrongCounts.length === 0 || first.pages === 1)
    return { findings: [...findings, ...wrongCounts], counted: true }
  // Pages are read at different versions, so an item that moved may have been seen twice, or never.
  const isRepeatable = first.isSteady && isDeepStrictEqual(await auditZone(db, keys), first)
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
}

async function auditZone(db: Database, keys: ZoneKeys): Promise<Pass> {
  const audited = readInPages(db, keys.space.range(), async (rows, tx) => {
    const audit = new ZoneAudit({ tx, keys })
    const [counts] = await Promise.all([
      readCounts({ tx, keys }),
      ...rows.map((row) => audit.check(row)),
    ])
    return { audit, counts }
  })
  const findings: Finding[] = []
  const tally: Tally = new Map()
  let stored: CountsByType | undefined
  let pages = 0
  let isSteady = true
  for await (const { audit, counts } of audited) {
    if (findings.length < MAX_PROBLEMS) findings.push(...audit.findings)
    addTally(tally, audit.tally)
    stored ??= counts
    isSteady &&= isDeepStrictEqual(stored, counts)
    pages++
  }
  return { findings, wrongCounts: compareCounts(stored ?? new Map(), tally), pages, isSteady }
}
