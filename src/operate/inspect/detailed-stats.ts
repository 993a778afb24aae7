import type { TenantScope } from '../../tenant/tenant-scope.js'
import { NO_COUNTS, readCounts } from '../../zone/counts.js'
import { type Allowance, Head } from '../../zone/head.js'
import { type ItemCounts, toItemCounts } from './item-counts.js'
import { readLag } from './lag.js'
import { windowOf } from './scan-items.js'

/** How many items of each state are counted one by one, over all of a tenant's types. */
export const COUNT_CAP = 10_000
const COUNT_BYTES = 5_000_000
const MIN_CAP_PER_TYPE = 10

type WaitingState = 'ready' | 'delayed' | 'blocked'
type Breakdown = Pick<DetailedCounts, WaitingState | 'capped'>

export interface DetailedCounts extends ItemCounts {
  readonly ready: number
  readonly delayed: number
  /** Items that wait for another item or for a signal. */
  readonly blocked: number
  /**
   * Which of `ready`, `delayed` and `blocked` were too many to count, and are only lower bounds.
   */
  readonly capped: readonly ('ready' | 'delayed' | 'blocked')[]
  /** How long the oldest ready item has waited, in milliseconds. */
  readonly lag: number
  /** Items that have ever been removed at their deadline. */
  readonly expired: number
}

export interface DetailedStats extends DetailedCounts {
  readonly types: Readonly<Record<string, DetailedCounts>>
}

export type DetailByType = Map<string, DetailedCounts>

const NO_DETAIL: DetailedCounts = {
  total: 0,
  waiting: 0,
  leased: 0,
  dead: 0,
  ready: 0,
  delayed: 0,
  blocked: 0,
  capped: [],
  lag: 0,
  expired: 0,
}

export async function readDetail(scope: TenantScope): Promise<DetailByType> {
  const { jobs, now } = scope
  const [byType, expired] = await Promise.all([
    readCounts(jobs),
    scope.cluster.features.readCounter(scope, 'expired'),
  ])
  const share = 1 / Math.max(1, [...byType.values()].filter(({ waiting }) => waiting > 0).length)
  const allowance = {
    items: Math.max(MIN_CAP_PER_TYPE, Math.floor(COUNT_CAP * share)),
    bytes: Number.POSITIVE_INFINITY,
    inlineBytes: COUNT_BYTES * share,
  }
  const types = [...new Set([...byType.keys(), ...expired.keys()])].map(async (type) => {
    const counts = byType.get(type) ?? NO_COUNTS
    const count = (state: WaitingState): Promise<CappedCount> =>
      countUpTo(new Head(jobs, [type], windowOf(state, now)), allowance)
    const [breakdown, lag] = await Promise.all([
      breakDown(counts.waiting, count),
      readLag(jobs, new Map([[type, counts]]), now),
    ])
    return [
      type,
      { ...toItemCounts(counts), ...breakdown, lag, expired: expired.get(type) ?? 0 },
    ] as const
  })
  return new Map(
    (await Promise.all(types)).filter(([, { total, dead, expired }]) => total + dead + expired > 0),
  )
}

interface CappedCount {
  readonly count: number
  readonly isCapped: boolean
}

async function countUpTo(head: Head, allowance: Allowance): Promise<CappedCount> {
  const { length } = await head.next(allowance)
  return { count: length, isCapped: (await head.next({ items: 1, bytes: 1 })).length > 0 }
}

/**
 * The three states add up to `waiting`, so one state that is too large to count can be found by
 * subtraction.
 */
async function breakDown(
  waiting: number,
  count: (state: WaitingState) => Promise<CappedCount>,
): Promise<Breakdown> {
  const figures = { ready: 0, delayed: 0, blocked: 0 }
  const capped: WaitingState[] = []
  if (waiting === 0) return { ...figures, capped }
  const tally = async (state: WaitingState): Promise<void> => {
    const { count: found, isCapped } = await count(state)
    figures[state] = found
    if (isCapped) capped.push(state)
  }
  await tally('delayed')
  await tally('blocked')
  if (capped.length > 0) await tally('ready')
  if (capped.length > 1) return { ...figures, capped }
  figures[capped[0] ?? 'ready'] += waiting - figures.ready - figures.delayed - figures.blocked
  return { ...figures, capped: [] }
}

export function addDetail(sums: DetailByType, part: DetailByType): void {
  for (const [type, counts] of part) sums.set(type, combine(sums.get(type) ?? NO_DETAIL, counts))
}

export function toDetailedStats(byType: DetailByType): DetailedStats {
  return { ...[...byType.values()].reduce(combine, NO_DETAIL), types: Object.fromEntries(byType) }
}

function combine(a: DetailedCounts, b: DetailedCounts): DetailedCounts {
  const both = {
    ...a,
    capped: [...new Set([...a.capped, ...b.capped])],
    lag: Math.max(a.lag, b.lag),
  }
  for (const name of [
    'total',
    'waiting',
    'leased',
    'dead',
    'ready',
    'delayed',
    'blocked',
    'expired',
  ] as const)
    both[name] += b[name]
  return both
}
