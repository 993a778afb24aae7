import { showCount } from '../../../base/show.js'
import type { Backfilled } from '../../../index.js'
import { ProgressBar } from '../../output/progress-bar.js'
import { counted } from '../../output/wording.js'
import { confirm } from '../../shared/confirm.js'
import { type ConfirmFlags, scheduleAction } from './actions.js'

interface BackfillFlags extends ConfirmFlags {
  readonly from: Date
  readonly to?: Date
  readonly rerun?: boolean
  readonly limit?: number
}

export const backfillSchedule = scheduleAction<BackfillFlags>(
  async ({ schedules, name, label }, flags) => {
    const { from, to = new Date(), rerun, limit } = flags
    const range = { from, to, rerun, limit }
    const summary = ({ enqueued, skipped }: Backfilled): string =>
      `${counted(enqueued, 'run')} of ${label}${skipped > 0 ? `, leaving out ${showCount(skipped)} enqueued before` : ''}.`

    const planned = await schedules.backfill(name, { ...range, dryRun: true })
    if (flags.dryRun) return [{ ...planned, dryRun: true }, `Would enqueue ${summary(planned)}`]
    if (planned.enqueued === 0)
      return [{ ...planned, dryRun: false }, `Enqueued ${summary(planned)}`]
    await confirm(`This enqueues ${summary(planned)}`, flags)

    const bar = new ProgressBar('Backfilling')
    const onProgress = ({ enqueued }: Backfilled): void =>
      bar.update({ done: enqueued, total: planned.enqueued })
    const done = await schedules.backfill(name, { ...range, onProgress }).finally(() => bar.clear())
    return [{ ...done, dryRun: false }, `Enqueued ${summary(done)}`]
  },
)
