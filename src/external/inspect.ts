import { ensure, sum } from '../base/collections.js'
import { decodeJson } from '../base/json.js'
import { asBuffer, records } from '../base/records.js'
import { type Stats, toStats } from '../operate/inspect/item-counts.js'
import { type ItemInfo, type ItemState, toItemError } from '../operate/inspect/item-info.js'
import { NO_COUNTS, type Tally } from '../zone/counts.js'
import type { GuardedStore } from './guarded-store.js'
import { fromExternal } from './item-record.js'
import type { ExternalItem, ExternalStore } from './store.js'

/** A peek returns fewer items rather than exceed this size. */
const RESULT_BYTES = 16_000_000

export const EXTERNAL_STATES = ['leased', 'ready', 'delayed', 'dead'] as const

export interface PeekQuery {
  readonly limit: number
  readonly state?: ItemState
  readonly type?: string
  readonly now: number
}

export async function statsOf(store: GuardedStore<unknown>, tenant: string): Promise<Stats> {
  const tally: Tally = new Map()
  for (const { type, state, count } of await store.call((each) => each.count(tenant)))
    ensure(tally, type, () => ({ ...NO_COUNTS }))[state] += count
  return toStats(tally)
}

export async function peekInStore(
  store: ExternalStore<unknown>,
  tenant: string,
  { state, type, limit, now }: PeekQuery,
): Promise<ItemInfo[]> {
  const found: ExternalItem[] = []
  for (const which of EXTERNAL_STATES) {
    const bytes = RESULT_BYTES - sum(found, ({ payload }) => payload.length)
    const page = { now, bytes, limit: limit - found.length }
    if ((state ?? which) !== which || page.limit === 0 || bytes <= 0) continue
    if (which === 'ready') {
      const types = type === undefined ? await store.survey(tenant, now) : [{ type }]
      const quotas = new Map(types.map(({ type }) => [type, page.limit]))
      found.push(...(await store.ready(tenant, { ...page, quotas })))
    } else found.push(...(await store.list(tenant, { ...page, which, type })))
  }
  return found.map((item) => toItemInfo(item, now))
}

export function toItemInfo(stored: ExternalItem, now: number): ItemInfo {
  const { id, type, priority, vestsAt, record, leaseInfo } = fromExternal(stored)
  const isLeased = stored.state === 'leased'
  return {
    id,
    type,
    state: stored.state !== 'waiting' ? stored.state : vestsAt <= now ? 'ready' : 'delayed',
    payload:
      record.encoding === records.Encoding.JSON ? jsonOrBytes(record.payload) : record.payload,
    priority,
    enqueuedAt: new Date(record.enqueuedAt),
    vestsAt: new Date(isLeased ? stored.expiresAt : vestsAt),
    errorCount: record.errorCount,
    errors: record.failures.map(toItemError),
    ...(isLeased && { leasedBy: leaseInfo.holder }),
    ...(leaseInfo.progress?.length ? { progress: jsonOrBytes(asBuffer(leaseInfo.progress)) } : {}),
  }
}

function jsonOrBytes(bytes: Buffer): unknown {
  try {
    return decodeJson(bytes)
  } catch {
    return bytes
  }
}
