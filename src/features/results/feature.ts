// For a job type with `keep`, the transaction that ends an item also stores how it ended, under its
// id, and sets an alarm that removes the record when its time is up.

import { encode, records } from '../../base/records.js'
import { isDirective } from '../../job/directive.js'
import { COMPLETE } from '../../zone/outcome.js'
import { isEnd } from '../../zone/zone.js'
import { setAlarms } from '../alarms.js'
import { encodeResult } from '../encode-result.js'
import type { Feature } from '../feature.js'
import { findable, withTraits } from '../traits.js'
import { alarmOf, keepOf, RESULTS_ID, readStored, resultKey } from './keys.js'
import { type ItemResult, STATUSES } from './read-result.js'
import { verify } from './verify.js'
import { why } from './why.js'

export const results: Feature = {
  name: 'results',
  id: RESULTS_ID,

  tag(item, _, job) {
    const keepFor = job.featureOptions?.keep as number | undefined
    return keepFor === undefined || keepOf(item) ? item : findable(withTraits(item, { keepFor }))
  },

  wantsResult: (item) => keepOf(item) > 0,

  conclude(outcome, { item, value }) {
    if (
      outcome.kind !== 'complete' ||
      !keepOf(item) ||
      (outcome === COMPLETE && isDirective(value))
    )
      return outcome
    const result = isDirective(value) ? outcome.result : encodeResult(value)
    return { ...outcome, record: outcome.record ?? item.record, result }
  },

  async onChanges(scope, changes) {
    const alarms = changes
      .filter((change) => isEnd(change) && keepOf(change.item))
      .map(({ kind, item, result }) => {
        const { type, id, record } = item
        // Whole seconds, so that results are removed in batches.
        const keptUntil = Math.ceil((scope.now + keepOf(item)) / 1_000) * 1_000
        const { enqueuedAt, errorCount, failures } = record
        const status = STATUSES.indexOf(kind as ItemResult['status'])
        const attempts = errorCount + Number(kind === 'completed')
        const fields = {
          type,
          status,
          value: result,
          enqueuedAt,
          endedAt: scope.now,
          attempts,
          failures,
          keptUntil,
        }
        scope.tx.set(resultKey(scope.keys, id), encode(records.Result, fields))
        return alarmOf(id, keptUntil)
      })
    await setAlarms(scope, alarms)
  },

  async onAlarms(scope, alarms) {
    await Promise.all(
      alarms.map(async ({ name, at }) => {
        const stored = await readStored(scope, name)
        // A later use of the id has its own alarm.
        if (stored === undefined || stored.keptUntil === at)
          scope.tx.clear(resultKey(scope.keys, name))
      }),
    )
  },

  verify,
  why,
}
