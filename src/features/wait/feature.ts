// Under each signal name are two lines, of which one is empty: signals that no item has claimed,
// and items that wait. Each side reads the other's line, so neither can slip past the other.

import { groupBy } from '../../base/collections.js'
import type { Feature } from '../feature.js'
import { isWaiting, snoozeOf, spaceOf, UNCLAIMED, WAIT_ID } from './keys.js'
import { beginWait, stopWaiting } from './signals.js'
import { concludeSnooze, resumedFrom } from './snooze.js'
import { verify } from './verify.js'
import { why } from './why.js'

export const snoozesAndSignals: Feature = {
  name: 'wait',
  id: WAIT_ID,
  conclude: concludeSnooze,
  contextFor: resumedFrom,

  suspension(item) {
    const trait = snoozeOf(item)
    return trait && { awaitsEvent: Boolean(trait.signal) && trait.until === item.vestsAt }
  },

  async onChanges(scope, changes) {
    await Promise.all(
      changes.filter(({ item }) => snoozeOf(item)).map(({ item }) => stopWaiting(scope, item.id)),
    )
    const beginning = changes
      .filter(({ kind, item }) => kind === 'requeued' && isWaiting(item))
      .map(({ item }) => item)
    await Promise.all(
      Array.from(groupBy(beginning, (item) => snoozeOf(item)?.signal).values(), async (items) => {
        for (const item of items) await beginWait(scope, item)
      }),
    )
  },

  async onAlarms(scope, alarms) {
    for (const { name } of alarms)
      scope.tx.clear(spaceOf(scope).key(UNCLAIMED, ...JSON.parse(name)))
  },

  why,
  verify,
}
