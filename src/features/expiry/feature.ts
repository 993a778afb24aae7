// An item with `expiresAt` or `expiresIn` gets an alarm at its deadline. The alarm removes the item
// if it has not started, even if it is blocked or paused. If a consumer has leased the item by
// then, the worker drops it instead, through `skip`.

import { time } from '../../base/checks.js'
import { duration } from '../../base/duration.js'
import { QuickError } from '../../base/errors.js'
import { clearAlarm } from '../../zone/alarm.js'
import { removeItem } from '../../zone/cancel.js'
import { parseGeneratedId } from '../../zone/item-id.js'
import { isEnd } from '../../zone/zone.js'
import { setAlarms } from '../alarms.js'
import { findWaiting } from '../blocking.js'
import type { Feature } from '../feature.js'
import { withTraits } from '../traits.js'
import { hasExpired, withDeadline } from './deadline.js'
import { alarmOf, countsOf, deadlineOf, EXPIRY_ID, readExpired } from './keys.js'
import { verify } from './verify.js'
import { why } from './why.js'

const ONE = Buffer.of(1, 0, 0, 0, 0, 0, 0, 0)

export const expiry: Feature = {
  name: 'expiry',
  id: EXPIRY_ID,
  options: { expiresAt: time, expiresIn: duration(1) },

  tag(item, given) {
    const { expiresAt, expiresIn } = given as { expiresAt?: number; expiresIn?: number }
    if (expiresIn === undefined)
      return expiresAt === undefined ? item : withDeadline(item, expiresAt)
    if (expiresAt === undefined) return withDeadline(item, item.record.enqueuedAt + expiresIn)
    throw new QuickError(
      'INVALID_ARGUMENT',
      'Both expiresAt and expiresIn are set. Give only one of them',
    )
  },

  admit: async (scope, items) => ({
    items,
    write: () => setAlarms(scope, items.filter(deadlineOf).map(alarmOf)),
  }),

  // The later deadline holds, and none if either item has none.
  merge(kept, absorbed) {
    const [one, other] = [deadlineOf(kept), deadlineOf(absorbed)]
    const expiresAt = one && other && Math.max(one, other)
    return expiresAt === one ? kept : withTraits(kept, { expiresAt })
  },

  async onRewrite(scope, before, after) {
    if (deadlineOf(before) === deadlineOf(after)) return
    await clearAlarm(scope.jobs, alarmOf(before))
    if (deadlineOf(after)) await setAlarms(scope, [alarmOf(after)])
  },

  // A dead item has already started, so an operator's retry of it has no deadline.
  revive: async (_, item) => withTraits(item, { expiresAt: undefined }),

  skip: (item, now, features) =>
    hasExpired(item, now, features) ? { kind: 'complete', as: 'expired' } : undefined,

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
    // An item that was handed back unstarted after its deadline has missed its alarm, and needs
    // another.
    const overdue = mine.filter(
      ({ kind, item }) =>
        kind === 'requeued' && hasExpired(item, scope.now, scope.cluster.features),
    )
    await setAlarms(
      scope,
      overdue.map(({ item }) => alarmOf(item)),
    )
  },

  async onAlarms(scope, alarms) {
    const ids = new Set(alarms.map(({ name }) => name))
    for (const item of await Promise.all(Array.from(ids, (id) => findWaiting(scope.jobs, id)))) {
      if (typeof item === 'object' && hasExpired(item, scope.now, scope.cluster.features))
        removeItem(scope.jobs, { where: 'order', item }, 'expired')
    }
  },

  counters: { expired: readExpired },

  verify,
  why,
}
