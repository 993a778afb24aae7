import { type Counts, type CountsByType, totalOf } from '../../zone/counts.js'

export interface ItemCounts {
  /** Waiting and leased items. */
  readonly total: number
  /** Ready, delayed and blocked items. */
  readonly waiting: number
  readonly leased: number
  readonly dead: number
}

export interface Stats extends ItemCounts {
  readonly types: Readonly<Record<string, ItemCounts>>
}

export function toStats(byType: CountsByType): Stats {
  const types = Array.from(byType, ([type, counts]) => [type, toItemCounts(counts)] as const)
  return {
    ...toItemCounts(totalOf(byType)),
    types: Object.fromEntries(types.filter(([, { total, dead }]) => total + dead > 0)),
  }
}

export function toItemCounts({ waiting, leased, dead }: Counts): ItemCounts {
  return { total: waiting + leased, waiting, leased, dead }
}
