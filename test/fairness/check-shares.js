import { runIdeal } from './ideal.js'
import { isLimited, sharesIn, sum } from './model.js'
import { stretchesIn, workersHeld } from './stretches.js'

const LEAST_SHARE = 0.8
const LEAST_BUSY = 0.9
/** If the ideal scheduler comes this near to a target, the target stands. */
const WITHIN_REACH = 0.95

/**
 * Judges `runs`, which has each tenant's `{ start, end }`s. A row is one tenant in one phase, in
 * its worst stretch. It has no `ratio` if no stretch was long for that tenant.
 */
export function checkShares(workload, runs) {
  const hasLimits = workload.tenants.some((tenant) => isLimited(workload, tenant))
  // Only a limit can put a share out of reach, so only a limit is an excuse.
  const ideal = hasLimits ? runIdeal(workload) : undefined
  const rows = []
  const busyRows = []
  for (let phase = 0; phase < workload.phases; phase++) {
    const { shares, total } = sharesIn(workload, phase)
    for (const tenant of workload.tenants.filter(({ isPresent }) => isPresent[phase])) {
      const { name, index } = tenant
      const idealRuns = isLimited(workload, tenant) ? ideal[index] : undefined
      const stretches = stretchesIn(workload, phase, shares[index])
      rows.push({ name, phase, ...judge(runs[index], idealRuns, shares[index], stretches) })
    }
    const stretches = stretchesIn(workload, phase, total)
    busyRows.push({ name: 'all', phase, ...judge(runs.flat(), ideal?.flat(), total, stretches) })
  }

  const checked = rows.filter(({ ratio }) => ratio !== undefined)
  const [worst, busy] = [worstOf(checked), worstOf(busyRows)]
  const short = checked.filter(({ ratio }) => ratio < LEAST_SHARE)
  const failures = new Map()
  if (short.length > 0)
    failures.set('share', `${short.length} of ${checked.length} short, ${describe(worst)}`)
  if (busy?.ratio < LEAST_BUSY) failures.set('busy', describe(busy))
  const excused = (judged, least) =>
    judged.filter(({ got, share, ratio }) => ratio >= least && got < least * share).length
  return {
    failures,
    rows: [...rows, ...busyRows],
    share: worst?.ratio,
    busy: busy?.ratio,
    backlogged: rows.length,
    checked: checked.length,
    lowered: checked.filter(({ target, share }) => target < share).length,
    excused: sum([excused(checked, LEAST_SHARE), excused(busyRows, LEAST_BUSY)]),
  }
}

/** The ideal's luck differs from stretch to stretch, so the target is what it reaches in all. */
function judge(runs, idealRuns, share, stretches) {
  if (stretches.length === 0) return { share }
  const leastHeld = (own) => Math.min(...stretches.map((stretch) => workersHeld(own, stretch)))
  const reached = idealRuns ? leastHeld(idealRuns) : share
  const target = reached < WITHIN_REACH * share ? reached : share
  const got = leastHeld(runs)
  return { share, target, got, ratio: target === 0 ? 1 : got / target }
}

function worstOf(rows) {
  return rows.filter(({ ratio }) => ratio !== undefined).sort((a, b) => a.ratio - b.ratio)[0]
}

function describe({ name, phase, got, target, ratio }) {
  const workers = `${got.toPrecision(3)} of ${target.toPrecision(3)} workers`
  return `${name} held ${Math.floor(100 * ratio)}% (${workers}) in phase ${phase}`
}
