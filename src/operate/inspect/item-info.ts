import { decodeJson } from '../../base/json.js'
import { asBuffer, records } from '../../base/records.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Failure, Item } from '../../zone/item.js'
import { BLOCKED } from '../../zone/item.js'
import { type Located, locate } from '../../zone/locate.js'
import { loadPayload } from '../../zone/payload.js'
import type { Zone } from '../../zone/zone.js'

export const ITEM_STATES = ['leased', 'ready', 'delayed', 'blocked', 'dead'] as const
export type ItemState = 'leased' | 'ready' | 'delayed' | 'blocked' | 'dead'

export interface ItemError {
  readonly at: Date
  readonly attempt: number
  readonly name: string
  readonly message: string
  readonly stack: string
}

export interface ItemInfo {
  readonly id: string
  readonly type: string
  readonly state: ItemState
  /** The decoded value of a JSON payload, or the bytes of any other. */
  readonly payload: unknown
  readonly priority: number
  readonly enqueuedAt: Date
  /** For a leased item, when its lease expires. For a dead one, when it died. For a blocked one, the year 10000. */
  readonly vestsAt: Date
  readonly errorCount: number
  /** The latest ten, oldest first. */
  readonly errors: readonly ItemError[]
  /** The id of the consumer that holds it. */
  readonly leasedBy?: string
  /** What its handler has last reported, while it runs. */
  readonly progress?: unknown
  /** Its keys, deadline, saved state, flow and schedule, if it has any. */
  readonly features?: Readonly<Record<string, unknown>>
  /** What one of `features` makes the item wait for, as a clause. */
  readonly obstacle?: string
}

export async function findItem(scope: TenantScope, id: string): Promise<ItemInfo | undefined> {
  const located = await locate(scope.jobs, id)
  return located && describeItem(scope, located, scope.now)
}

export function waitingState(vestsAt: number, now: number): 'ready' | 'delayed' | 'blocked' {
  if (vestsAt <= now) return 'ready'
  return vestsAt === BLOCKED ? 'blocked' : 'delayed'
}

export function toItemError({ at, attempt, name, message, stack }: Failure): ItemError {
  return { at: new Date(at), attempt, name, message, stack }
}

export async function describeItem(
  scope: TenantScope,
  located: Located,
  now: number,
): Promise<ItemInfo> {
  const { id, type, priority, vestsAt, record } = located.item
  const zone = scope.jobs
  const descriptions = await scope.cluster.features.describe(scope, located.item)
  const obstacle =
    located.where === 'order' && descriptions.find(({ obstacle }) => obstacle)?.obstacle
  const info = {
    id,
    type,
    state: located.where === 'dead' ? 'dead' : waitingState(vestsAt, now),
    payload: await payloadOf(zone, located.item),
    priority,
    enqueuedAt: new Date(record.enqueuedAt),
    vestsAt: new Date(vestsAt),
    errorCount: record.errorCount,
    errors: record.failures.map(toItemError),
    ...(descriptions.length > 0 && {
      features: Object.assign({}, ...descriptions.map(({ facts }) => facts)),
    }),
    ...(obstacle && { obstacle }),
  } as const
  if (located.where !== 'lease') return info
  const progress = located.state.progress.find(({ position }) => position === located.position)
  return {
    ...info,
    ...(progress && { progress: decodeJson(asBuffer(progress.value)) }),
    state: 'leased',
    vestsAt: new Date(located.state.expiresAt),
    leasedBy: located.state.holder,
  }
}

async function payloadOf(zone: Zone, item: Item): Promise<unknown> {
  const bytes = await loadPayload(zone, item)
  try {
    return bytes && item.record.encoding === records.Encoding.JSON
      ? decodeJson(bytes)
      : bytes && Buffer.from(bytes)
  } catch {
    return bytes && Buffer.from(bytes)
  }
}
