// The best that a scheduler can be asked for if it cannot pre-empt, and leaves no worker idle while
// a tenant may start. It has all the workers in one pool, knows every item's length, and waits for
// the store only where a capped tenant must.
import { VirtualClock } from './clock.js'
import { lengthOf, overheadOf } from './lengths.js'
import { ROUND_TRIPS, sharedWorkers, slotsOf } from './model.js'

const byWorkerTime = (time, { weight }) => time / weight

/** Returns each tenant's runs. The tenant that has been charged least starts next. */
export function runIdeal(workload, charge = byWorkerTime) {
  const { phases, phaseTime, latency } = workload
  const clock = new VirtualClock()
  const pools = new Map(workload.types.map((type) => [type, { free: slotsOf(workload, type) }]))
  const states = workload.tenants.map((tenant) => ({
    tenant,
    pool: pools.get(tenant.jobs[0].type),
    slots: tenant.concurrency ?? Number.POSITIVE_INFINITY,
    tokenAt: Number.NEGATIVE_INFINITY,
    charged: 0,
    runs: [],
  }))
  let idle = sharedWorkers(workload)
  let phase = 0

  function dispatch() {
    while (idle > 0) {
      let next
      for (const state of states)
        if (!(next?.charged <= state.charged) && mayStart(state)) next = state
      if (next === undefined) return
      start(next)
    }
  }

  function mayStart({ tenant, pool, slots, tokenAt }) {
    return tenant.isPresent[phase] && pool.free > 0 && slots > 0 && tokenAt <= clock.elapsed
  }

  function start(state) {
    const { tenant, pool, runs } = state
    const { jobs, rateLimit, concurrency } = tenant
    const { type, lengths } = jobs[runs.length % jobs.length]
    const count = Math.floor(runs.length / jobs.length)
    const time = lengthOf(lengths[phase], tenant, count) + overheadOf(workload, type)
    runs.push({ start: clock.elapsed, end: clock.elapsed + time })
    state.charged += charge(time, tenant)
    idle--
    pool.free--
    clock.after(time, () => {
      idle++
      pool.free++
      dispatch()
    })
    if (concurrency) {
      state.slots--
      clock.after(time + ROUND_TRIPS * latency, () => {
        state.slots++
        dispatch()
      })
    }
    if (rateLimit) {
      // A full bucket is one whose next token came a whole burst ago.
      const gap = rateLimit.per / rateLimit.max
      state.tokenAt = Math.max(state.tokenAt, clock.elapsed - (rateLimit.max - 1) * gap) + gap
      clock.after(state.tokenAt - clock.elapsed, dispatch)
    }
  }

  for (let next = 1; next <= phases; next++) {
    clock.after(next * phaseTime, () => {
      phase = next
      for (const state of states) state.charged = 0
      dispatch()
    })
  }
  dispatch()
  while (phase < phases) clock.step()
  return states.map(({ runs }) => runs)
}
