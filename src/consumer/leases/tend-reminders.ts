import { sleep } from '../../base/clock.js'
import type { Runtime } from '../../base/runtime.js'
import { describeError } from '../../job/describe-error.js'
import type { OwnReminders } from './own-reminders.js'
import type { Sweeper } from './sweep.js'

export interface Tending {
  readonly runtime: Runtime
  /** Short beside a lease, so that a reminder is put off before it comes due. */
  readonly interval: number
  readonly own: OwnReminders
  readonly sweeper: Sweeper
  /** False after an outage, until the outcomes of this consumer's leases are stored. */
  maySweep(): boolean
}

/** Tidies this consumer's reminders and sweeps the due ones, until `leaving` aborts. It never rejects. */
export async function tendReminders(
  { runtime: { clock, log }, interval, own, sweeper, maySweep }: Tending,
  leaving: AbortSignal,
): Promise<void> {
  for (let isFailing = false; ; ) {
    const isLast = leaving.aborted
    let nextAt = clock.now() + interval
    try {
      await own.tidy(clock.now() + 2 * interval)
      if (!leaving.aborted && maySweep()) nextAt = Math.min(nextAt, await sweeper.sweep())
      isFailing = false
    } catch (error) {
      if (!isFailing && !leaving.aborted)
        log.warn({ error: describeError(error) }, 'could not look for expired leases; trying again')
      isFailing = true
    }
    if (isLast) return
    // The clock may have been set back meanwhile.
    await sleep(clock, Math.min(interval, Math.max(0, nextAt - clock.now())), leaving)
  }
}
