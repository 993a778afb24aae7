import { sleep } from '../base/clock.js'
import { type Problem, type Verification, verifyCluster } from '../operate/verify/check-cluster.js'
import { MAX_PROBLEMS } from '../operate/verify/check-zone.js'
import { CHORES } from '../top-level/turn.js'
import type { ExternalParts } from './leasing.js'
import type { ExternalSurvey } from './store.js'

/**
 * An enqueue that has written its items but not yet its pointer looks like a fault, so a fault must
 * last this long.
 */
const RECHECK_AFTER = 1_000

/** Checks the top-level queue, and that it leads to every item in the store. It changes nothing. */
export async function verifyExternal(parts: ExternalParts<unknown>): Promise<Verification> {
  const { store, pointers } = parts
  const check = async (tenants: readonly string[]): Promise<(Problem & { tenant: string })[]> =>
    (await Promise.all(tenants.map((tenant) => checkPointer(parts, tenant)))).flat()
  const problems = [...(await verifyCluster(await pointers.cluster())).problems]
  for await (const tenants of store.tenants()) {
    if (problems.length >= MAX_PROBLEMS) break
    const suspected = await check(tenants)
    if (suspected.length === 0) continue
    await sleep(pointers.runtime.clock, RECHECK_AFTER)
    problems.push(...(await check(suspected.map(({ tenant }) => tenant))))
  }
  return { ok: problems.length === 0, problems: problems.slice(0, MAX_PROBLEMS), uncounted: [] }
}

/** Reads in the order in which an enqueue writes: the store, the outbox, the pointer. */
async function checkPointer(
  { store, pointers }: ExternalParts<unknown>,
  tenant: string,
): Promise<(Problem & { tenant: string })[]> {
  const { clock } = pointers.runtime
  const types = await store.call((each) => each.survey(tenant, clock.now()))
  if (types.length === 0) return []
  if ((await store.call(async ({ outbox }) => outbox?.read(1, tenant)))?.length) return []
  const [pointer, note] = await pointers.read(tenant, ({ tx, cluster: { topLevel } }) =>
    Promise.all([topLevel.readPointer(tx, tenant), topLevel.readNote(tx, tenant)]),
  )
  if (pointer === undefined)
    return [
      {
        kind: 'missing-pointer',
        tenant,
        message: 'The tenant has items and no pointer. Call repair()',
      },
    ]
  if (note || pointer.held || pointer.errorCount > 0) return []
  const now = clock.now()
  // A visit comes when a lease expires, and looks at every type.
  const isWatched = pointer.leasesDueAt > 0 && Number.isFinite(pointer.leasesDueAt)
  const comesInTime = ({ type, vestsAt }: ExternalSurvey): boolean =>
    pointer.turns.some(
      (turn) => [type, CHORES].includes(turn.type) && turn.vestsAt <= Math.max(vestsAt, now),
    )
  const late = isWatched ? undefined : types.find((type) => !comesInTime(type))
  if (late === undefined) return []
  return [
    {
      kind: 'late-pointer',
      tenant,
      message: `The pointer sleeps past an item of type ${late.type}. Call repair()`,
    },
  ]
}
