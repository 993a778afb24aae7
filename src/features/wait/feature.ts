// A handler that returns `snooze()` or `waitFor()` has its item requeued, with its state in the
// trait (`snooze.ts`). Each signal name has two queues, of which at least one is empty: unclaimed
// signals, and waiting items (`signals.ts`). Sending a signal reads the waiting items, and starting
// a wait reads the unclaimed signals, so the two conflict and no signal is missed. An alarm removes
// a signal that is never claimed.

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

  suspension(item) {
    const trait = snoozeOf(item)
    return trait && { awaitsEvent: Boolean(trait.signal) && trait.until === item.vestsAt }
  },

  contextFor: resumedFrom,
  conclude: concludeSnooze,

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

  verify,
  why,
}
