import { mayCommit } from './ledger.js'

/**
 * Notes in the ledger what a commit has done to items. One that has gone gets its `endings`: each
 * way of ending that the apps' own record can account for. With none, it has been lost.
 */
export function recordEndings(world, { process, after, moves }) {
  const known = moves.filter(({ serial }) => world.ledger.items.has(serial))
  for (const { serial, from, to } of known) {
    const item = world.ledger.items.get(serial)
    if (!from) item.wasStored = true
    // To retry a delayed item is to make it due now.
    if (
      from?.where === 'waiting' &&
      to?.where === 'waiting' &&
      to.vestsAt < from.vestsAt &&
      callsBehind(world, process, after.name, from, 'retry').length > 0
    )
      item.delay = 0
    if (to?.where === 'dead') item.hasDied = true
    if (to && (!from || from.where === 'dead')) item.queuedAt = world.scheduler.steps
  }
  // Parents have lower numbers than their dependants, and so come first.
  for (const { serial, from } of known.filter(({ from, to }) => !to && from.zone === 'jobs')) {
    const item = world.ledger.items.get(serial)
    const runs = from.lease?.owner === process ? world.ledger.runsUnder(from.lease, serial) : []
    const { retry } = world.plan.jobs[from.type]
    const isCancelled = callsBehind(world, process, after.name, from, 'cancel').length > 0
    const isFree =
      !from.lease || from.lease.owner === process || from.lease.expiresAt <= process.latestTime
    const possible = {
      completed: runs.some(({ outcome }) => outcome === 'returned'),
      discarded: retry.discard && runs.length > 0 && isSpent(retry, from, runs),
      cancelled: isCancelled || (from.where === 'waiting' && mayBeOrphaned(item)),
      expired: isFree && deadlineOf(world.ledger, from) <= process.latestTime,
    }
    item.endings = Object.keys(possible).filter((ending) => possible[ending])
  }
}

/** The calls of this process that may now `cancel` or `retry` an item, alone or in bulk. */
export function callsBehind({ ledger }, process, tenant, { id, where }, verb) {
  const reaches = ({ kind, id: target, state }) => {
    if (kind === verb) return target === id
    if (kind !== (verb === 'cancel' ? 'purge' : 'retryAll')) return false
    if (state === undefined) return where !== 'leased'
    return where === (state === 'dead' || state === 'leased' ? state : 'waiting')
  }
  return ledger.calls.filter(
    (call) =>
      call.process === process && call.tenant === tenant && mayCommit(call) && reaches(call),
  )
}

export function isSpent({ maxAttempts }, { record }, runs) {
  return (
    record.errorCount + runs.length >= maxAttempts ||
    runs.some(({ outcome }) => outcome === 'threw a permanent error')
  )
}

/** By when a stored item must start. It is infinity once it has, or if it has no deadline. */
export function deadlineOf(ledger, { serial, merged, record }) {
  const hasStarted = record.failures.length > 0 || record.traits?.snooze
  return hasStarted ? Number.POSITIVE_INFINITY : latestDeadline(ledger, serial, merged)
}

export function latestDeadline({ items }, serial, merged = []) {
  if (items.get(serial).hasDied) return Number.POSITIVE_INFINITY
  return Math.max(
    ...[serial, ...merged].map((each) => items.get(each).deadline ?? Number.POSITIVE_INFINITY),
  )
}

/** The item whose end counts as this one's: after a fan-out, that is its last step. */
export function standIn(item) {
  return item.fan?.afterAll.wasStored ? standIn(item.fan.afterAll) : item
}

/** As a dependant that runs whatever happens sees it. */
export function hasEnded(item) {
  if (item.hasDied) return true
  return item.fan?.afterAll.wasStored ? hasEnded(item.fan.afterAll) : item.endings !== undefined
}

function mayBeOrphaned({ parents = [], always }) {
  const mayHaveFailed = ({ endings }) => endings?.some((ending) => ending !== 'completed')
  return !always && parents.map(standIn).some(mayHaveFailed)
}

/** Whether a dependant waits, however indirectly, for an operator to see to a dead item. */
export function awaitsTheDead(view, { parents = [], always }) {
  const awaited = parents.filter((parent) => !always || !hasEnded(parent)).map(standIn)
  if (!always && awaited.some(({ endings }) => endings?.includes('completed') === false))
    return false
  return awaited.some((parent) => {
    const where = view.items.get(parent.serial)?.where
    return where === 'dead' || (where === 'waiting' && awaitsTheDead(view, parent))
  })
}
