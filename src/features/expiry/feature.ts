// An alarm removes an item that is still waiting at its deadline, whatever holds it back. One that
// a consumer has read ahead by then is caught by the worker.

import { time } from '../../base/checks.js'
import { duration } from '../../base/duration.js'
import { QuickError } from '../../base/errors.js'
import type { Subspace } from '../../store/keys.js'
import { readAll } from '../../store/paging.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { type Alarm, clearAlarm, hasAlarm } from '../../zone/alarm.js'
import { removeItem } from '../../zone/cancel.js'
import { hasFailed, type Item } from '../../zone/item.js'
import { parseGeneratedId } from '../../zone/item-id.js'
import { isEnd } from '../../zone/zone.js'
import { findWaiting } from '../blocking.js'
import { CLOCK_MARGIN, FEATURE, type Feature, findable, setAlarms, withTraits } from '../feature.js'

const ONE = Buffer.of(1, 0, 0, 0, 0, 0, 0, 0)

export const expiry: Feature = {
  id: FEATURE.expiry,
  options: { expiresAt: time, expiresIn: duration(1) },

  tag(item, given) {
    const { expiresAt, expiresIn } = given as { expiresAt?: number; expiresIn?: number }
    if (expiresIn === undefined) return expiresAt === undefined ? item : expiring(item, expiresAt)
    if (expiresAt === undefined) return expiring(item, item.record.enqueuedAt + expiresIn)
    throw new QuickError(
      'INVALID_ARGUMENT',
      'Both expiresAt and expiresIn are set. Give only one of them',
    )
  },

  admit: async (scope, items) => ({
    items,
    write: () => setAlarms(scope, items.filter(deadlineOf).map(alarmOf)),
  }),

  // It has started once, and an operator wants it to run again.
  revive: async (_, item) => withTraits(item, { expiresAt: undefined }),

  skip: (item, now) => (hasExpired(item, now) ? { kind: 'complete', as: 'expired' } : undefined),

  async onChanges(scope, changes) {
    const mine = changes.filter(({ item }) => deadlineOf(item))
    for (const { kind, item } of mine)
      if (kind === 'expired') scope.tx.add(countsOf(scope).key(item.type), ONE)
    await Promise.all(
      mine.filter(isEnd).map(async ({ item }) => {
        // A handler may have enqueued a successor under the same id, and with the same deadline.
        const successor = parseGeneratedId(item.id)
          ? undefined
          : await findWaiting(scope.jobs, item.id)
        if (typeof successor !== 'object' || deadlineOf(successor) !== deadlineOf(item))
          await clearAlarm(scope.jobs, alarmOf(item))
      }),
    )
    // Handed back unstarted, after its alarm had rung.
    const overdue = mine.filter(
      ({ kind, item }) => kind === 'requeued' && hasExpired(item, scope.now),
    )
    await setAlarms(
      scope,
      overdue.map(({ item }) => alarmOf(item)),
    )
  },

  async onAlarms(scope, alarms) {
    const ids = new Set(alarms.map(({ name }) => name))
    for (const item of await Promise.all(Array.from(ids, (id) => findWaiting(scope.jobs, id)))) {
      if (typeof item === 'object' && hasExpired(item, scope.now))
        removeItem(scope.jobs, { where: 'order', item }, 'expired')
    }
  },

  describe: async (_, item) =>
    deadlineOf(item) ? { facts: { expiresAt: new Date(deadlineOf(item)) } } : undefined,

  async auditItem(scope, item) {
    if (!isUnstarted(item) || deadlineOf(item) <= scope.now + CLOCK_MARGIN) return undefined
    return (await hasAlarm(scope.jobs, alarmOf(item)))
      ? undefined
      : `Item ${item.id} has no alarm for its expiry`
  },
}

/** By job type, how many of the tenant's items have ever expired. */
export async function readExpired(scope: TenantScope): Promise<Map<string, number>> {
  const space = countsOf(scope)
  const rows = await readAll(scope.tx, space.range(), { snapshot: true })
  return new Map(
    rows.map(([key, value]) => [
      space.firstName(key) ?? '',
      Number(Buffer.concat([value], 8).readBigInt64LE()),
    ]),
  )
}

function expiring(item: Item, expiresAt: number): Item {
  // Zero is stored as no deadline.
  return findable(withTraits(item, { expiresAt: Math.max(1, expiresAt) }))
}

/** For an item that comes to stand for both: zero, which is no deadline, if either has none. */
export function laterDeadline(one: Item, other: Item): number {
  return deadlineOf(one) && deadlineOf(other) && Math.max(deadlineOf(one), deadlineOf(other))
}

/** For an item in the order that has been rewritten. */
export async function moveDeadline(scope: TenantScope, before: Item, after: Item): Promise<void> {
  if (deadlineOf(before) === deadlineOf(after)) return
  await clearAlarm(scope.jobs, alarmOf(before))
  if (deadlineOf(after)) await setAlarms(scope, [alarmOf(after)])
}

export function deadlineOf({ record }: Item): number {
  return record.traits?.expiresAt ?? 0
}

function isUnstarted(item: Item): boolean {
  return !hasFailed(item) && !item.record.traits?.snooze
}

function hasExpired(item: Item, now: number): boolean {
  return deadlineOf(item) > 0 && deadlineOf(item) <= now && isUnstarted(item)
}

function alarmOf(item: Item): Alarm {
  return { at: deadlineOf(item), owner: FEATURE.expiry, name: item.id }
}

function countsOf({ keys }: TenantScope): Subspace {
  return keys.feature(FEATURE.expiry)
}
