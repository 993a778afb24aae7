import { callsBehind, isSpent } from '../model/endings.js'
import { isNewLease } from '../model/limits.js'
import { rarePath } from '../world/landmarks.js'

const MAX_LOST_LEASES = 5

const COMPLETED = rarePath('an item completes')
const RENEWED = rarePath('a lease is renewed')
const RECLAIMED = rarePath("another process takes back an expired lease's item")
const HANDED_BACK = rarePath('an item is handed back unstarted')
const RETRIED = rarePath('a failed item is requeued')
const DISCARDED = rarePath('a failed item is discarded')
const DIED = rarePath('an item dies of its failures')
const DIED_OF_LOST_LEASES = rarePath('an item dies of lost leases')

/**
 * Every move of a job item has a reason. Above all, nothing vanishes, and only the holder of the
 * current lease completes, fails or extends it.
 */
export function checkLeases(world) {
  world.on('change', (change) => {
    for (const move of change.moves) {
      if (move.from === undefined || move.from.where === 'pulled') continue
      const objection = objectionTo(world, change, move)
      const { serial, from, to } = move
      const what = `${change.process.name} took #${serial} from ${from.where} to ${to?.where ?? 'gone'}`
      if (objection) world.fail('leases', `${what}, but ${objection}`)
    }
  })
}

function objectionTo(world, { process, after }, move) {
  const { serial, from, to } = move
  const item = world.ledger.items.get(serial)
  if (!to) {
    if (item.endings.includes('completed')) world.reach(COMPLETED)
    if (item.endings.includes('discarded')) world.reach(DISCARDED)
    return item.endings.length > 0
      ? undefined
      : 'no run under a lease of its own ended it, and nothing else did'
  }
  const isRetry =
    !from.lease &&
    to.where === 'waiting' &&
    callsBehind(world, process, after.name, from, 'retry').length > 0
  if (isRetry) return
  if (from.where === 'dead') return 'nobody asked for that'
  if (isNewLease(move)) {
    if (!process.consumes?.types.includes(to.type)) return 'it has no handler for the type'
    if (to.vestsAt > process.latestTime) return 'the item has not vested'
  }
  if (from.where === 'waiting') {
    const mayBeRewritten = item.unique || item.orderKey || item.parents || item.wait
    return to.where === 'leased' || (to.where === 'waiting' && mayBeRewritten)
      ? undefined
      : 'it held no lease'
  }
  return process === from.lease.owner
    ? objectionToHolder(world, move)
    : objectionToOther(world, process, move)
}

function objectionToHolder(world, { serial, from, to }) {
  if (to.lease?.id === from.lease.id) return world.reach(RENEWED)
  const runs = world.ledger.runsUnder(from.lease, serial)
  const { retry } = world.plan.jobs[from.type]
  if (diedOfLostLeases(to)) return world.reach(DIED_OF_LOST_LEASES)
  const used = to.record.errorCount - from.record.errorCount
  if (used > runs.length) {
    const { name } = to.record.failures.at(-1)
    return `that used ${used} attempts (${name}) for ${runs.length} runs of the handler`
  }
  if (to.where === 'dead')
    return isSpent(retry, from, runs) && used > 0 ? world.reach(DIED) : 'it has attempts left'
  if (to.record.errorCount >= retry.maxAttempts) return 'it has no attempts left'
  if (used > 0) world.reach(RETRIED)
  else if (runs.length === 0) world.reach(HANDED_BACK)
}

/** All that another process may do is to end a lease that has expired by its own clock. */
function objectionToOther(world, process, { from, to }) {
  const { id, owner, expiresAt } = from.lease
  if (to.lease?.id === id) return `the lease is ${owner.name}'s`
  if (expiresAt > process.latestTime) return `the lease of ${owner.name} has not expired`
  if (diedOfLostLeases(to)) return world.reach(DIED_OF_LOST_LEASES)
  if (to.where === 'dead' || to.record.errorCount !== from.record.errorCount)
    return `only ${owner.name} may fail it`
  world.reach(RECLAIMED)
}

export function diedOfLostLeases({ where, record }) {
  return where === 'dead' && record.lostLeases >= MAX_LOST_LEASES && record.failures.length > 0
}
