import { isNewLease, limitsOfType, limitsOn } from '../model/limits.js'

/**
 * No commit leases an item past a pause, a cap or a rate, as the settings stand at that commit. A
 * token comes back only for an item that is handed back unstarted.
 */
export function checkLimits(world) {
  const { mirror } = world
  const fail = (message) => world.fail('limits', message)
  /** By tenant, the tokens taken and returned since its rates last started afresh. */
  const histories = new Map()

  world.on('change', ({ process, before, after, moves }) => {
    const defaults = mirror.defaults.get(after.cluster)
    const epoch = [after.one('settings')?.step, defaults?.step].join()
    // A pointer is collected once its buckets are full, which a fast clock thinks too soon.
    const isForgiven =
      !after.one('pointer') && world.processes.some(({ lateUntil }) => lateUntil >= 0)
    if (histories.get(after.name)?.epoch !== epoch || isForgiven)
      histories.set(after.name, { epoch, taken: [] })
    const { taken } = histories.get(after.name)

    const ended = moves.filter(({ from, to }) => from?.lease?.owner === process && !to?.lease)
    const unstarted = ended.filter((move) => mayBeUnstarted(world, move))
    for (const { to } of unstarted) taken.push({ type: to.type, tokens: -1 })
    for (const { type, tokens } of ended.length > 0 ? returnedBetween(before, after) : []) {
      const owed = unstarted.filter(({ to }) => type === '' || to.type === type).length
      if (tokens > owed + 1e-6)
        fail(`${after.name} got ${tokens} tokens back for ${owed} unstarted items`)
    }

    for (const { serial, to } of moves.filter(isNewLease)) {
      const at = to.lease.expiresAt - process.consumes.leaseDuration
      taken.push({ type: to.type, tokens: 1, at })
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

/** After a lost lease, a run that began under this lease may belong to the earlier one. */
function mayBeUnstarted({ ledger }, { serial, from, to }) {
  if (to?.where !== 'waiting' || to.record.errorCount !== from.record.errorCount) return false
  return from.record.lostLeases > 0 || ledger.runsUnder(from.lease, serial).length === 0
}

/** What buckets have gained without time having passed for them. */
function returnedBetween(before, after) {
  const [old, buckets] = [before, after].map((view) => view.one('pointer')?.value.buckets ?? [])
  return buckets.flatMap(({ type, at, tokens }) => {
    const was = old.find((bucket) => bucket.type === type && bucket.at === at)
    return was && tokens > was.tokens ? { type, tokens: tokens - was.tokens } : []
  })
}

/** Whether the tokens spent since some lease are more than the burst and what that time has earned. */
function exceeds(taken, { max, per, burst }, now) {
  let spent = 0
  return taken.toReversed().some(({ tokens, at }) => {
    spent += tokens
    return tokens > 0 && spent > burst + ((now - at) * max) / per + 1e-6
  })
}
