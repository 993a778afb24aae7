// The store operations that one item costs, when its tenant has had work before.
import { now, sleep } from '../measure.js'
import { countOperations } from '../probes.js'
import { importRelease } from '../releases.js'
import { enqueueEach } from './drains.js'
import { checklist, expectEmpty, ownersOf } from './items.js'

/** Short, so that what follows a lease's expiry is soon counted. */
const OPTIONS = { concurrency: 128, leaseDuration: 2_000 }
/** The first release collects a pointer between a small tenant's items. This one lets it rest. */
const FIRST_RELEASE_GRACE = 2_000
const QUIET_FOR = 2_000
/** An idle consumer writes little but its heartbeat. */
const MAX_QUIET_WRITES = 30

/** Counts from the enqueue until the consumer is idle again, less what idling costs meanwhile. */
export async function operationsOfReturningTenants({ url, release, tenants }) {
  const counts = await countOperations(release)
  const { connect, defineJob } = await importRelease(release)
  const job = defineJob('noop')
  const sample = () => ({ ...counts, at: now() })

  // Each round connects anew, so that nothing is saved by a cache that more tenants would overflow.
  async function round() {
    const quick = await connect(url)
    const start = sample()
    await enqueueEach(quick, job, ownersOf(tenants, 1), 1_000)
    const { tick, done } = checklist(tenants)
    const consumingAt = now()
    const consumer = await quick.consume({
      ...OPTIONS,
      ...(release === 'first' && { minInactive: FIRST_RELEASE_GRACE }),
      handlers: [job.handler(({ n }) => tick(n))],
    })
    await done
    await sleep(OPTIONS.leaseDuration + FIRST_RELEASE_GRACE)
    let [end, afterQuiet] = [undefined, sample()]
    do {
      end = afterQuiet
      await sleep(QUIET_FOR)
      afterQuiet = sample()
    } while (afterQuiet.writes - end.writes > MAX_QUIET_WRITES)
    await consumer.stop()
    await expectEmpty(quick)
    await quick.close()
    const quietSpells = (end.at - consumingAt) / (afterQuiet.at - end.at)
    const perItem = (key) =>
      (end[key] - start[key] - quietSpells * (afterQuiet[key] - end[key])) / tenants
    return { reads: perItem('reads'), writes: perItem('writes') }
  }

  await round()
  return round()
}
