import { isNewLease, limitsOfType, limitsOn } from '../model/limits.js'

/** No commit leases an item past a pause, a cap or a rate, as the settings stand at that commit. */
export function checkLimits(world) {
  const { mirror } = world
  const fail = (message) => world.fail('limits', message)
  /** By tenant, the leases taken since its rates last started afresh. */
  const histories = new Map()

  world.on('change', ({ process, after, moves }) => {
    const defaults = mirror.defaults.get(after.cluster)
    const epoch = [after.one('settings')?.step, defaults?.step].join()
    // A pointer is collected once its buckets are full, which a fast clock thinks too soon.
    const isForgiven =
      !after.one('pointer') && world.processes.some(({ lateUntil }) => lateUntil >= 0)
    if (histories.get(after.name)?.epoch !== epoch || isForgiven)
      histories.set(after.name, { epoch, taken: [] })
    const { taken } = histories.get(after.name)

    for (const { serial, to } of moves.filter(isNewLease)) {
      taken.push({ type: to.type, at: to.lease.expiresAt - process.consumes.leaseDuration })
      if (limitsOfType(defaults?.value, to.type)?.paused)
        fail(`#${serial} was leased while ${to.type} is paused`)
      for (const { type, paused, cap, rate } of limitsOn(mirror, after, to.type)) {
        const scope = `${after.name} ${type ?? 'as a whole'}`
        const leased = after.itemsThatAre('leased', type).length
        const counted = taken.filter((lease) => type === undefined || lease.type === type)
        if (paused) fail(`#${serial} was leased while ${scope} is paused`)
        if (leased > cap) fail(`${scope} has ${leased} items leased, and a cap of ${cap}`)
        if (rate && exceeds(counted, rate, world.latestTime))
          fail(`#${serial} broke the rate of ${scope}`)
      }
    }
  })
}

/** Whether some run of leases, up to now, is more than the burst and what its time has earned. */
function exceeds(leases, { max, per, burst }, now) {
  return leases.some(
    ({ at }, index) => leases.length - index > burst + ((now - at) * max) / per + 1e-6,
  )
}
