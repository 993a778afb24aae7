import { backlogsIn } from './backlog.js'
import { meanTimeOf, sum } from './model.js'

/** Milliseconds of CPU, roughly. They only size the workloads, and no check depends on them. */
const ENQUEUE = 0.02
const ITEM = 0.1
const VISIT = 0.9
const RENEWAL = 0.1
const HEARTBEAT = 0.3
/** The items that a tenant starts within this many ms share a visit. */
const VISIT_EVERY = 20

/** An estimate of the CPU time that a run takes. */
export function costOf(workload) {
  const { tenants, consumers, phases, phaseTime, leaseDuration } = workload
  const inPhase = (phase) =>
    backlogsIn(workload, phase).map(({ starts, low }, index) => {
      const { jobs } = tenants[index]
      const size = sum(jobs.map(({ type }) => type.size ?? 1)) / jobs.length
      const isLeasedAlone = jobs.some(({ type }) => type.kind === 'transactional')
      const visits = isLeasedAlone
        ? starts
        : Math.min(starts, (consumers * phaseTime) / VISIT_EVERY)
      const renewals = (3 * starts * meanTimeOf(workload, tenants[index], phase)) / leaseDuration
      const items = size * (ENQUEUE * (starts + low + 16) + ITEM * starts)
      return items + VISIT * visits + RENEWAL * renewals
    })
  const work = sum(Array.from({ length: phases }, (_, phase) => sum(inPhase(phase))))
  const heartbeats = (consumers * phases * phaseTime) / 1_000
  // Each consumer reads what the others write.
  return (work + HEARTBEAT * heartbeats) * (1 + (consumers - 1) / 5)
}
