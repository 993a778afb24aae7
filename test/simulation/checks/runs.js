import { rarePath } from '../world/landmarks.js'
import { diedOfLostLeases } from './leases.js'

const MAX_POISONINGS = 5
/** More round trips than a renewal and the one before it can take. */
const RENEWAL_TRIPS = 20

const OVERLAP = rarePath('an item starts while a stale run of it goes on')
const CANCELLED_RUNNING = rarePath('a running item is cancelled')
const RAN_ALONE = rarePath('a suspect has its last chance, alone')
const POISON_DIED = rarePath('a poison item dies')

/** A handler gets the item that was enqueued, once it has vested, under a lease, within its limits. */
export function checkRuns(world) {
  /** By process and item, the latest expiry of any lease that it has had. */
  const leasedUntil = new Map()

  world.on('change', ({ moves }) => {
    for (const { serial, to } of moves.filter(({ to }) => to?.lease)) {
      const key = `${to.lease.owner.name} ${serial}`
      leasedUntil.set(key, Math.max(leasedUntil.get(key) ?? 0, to.lease.expiresAt))
    }
  })

  world.on('run', (run) => {
    const { process, item, info, payload } = run
    const fail = (message) => world.fail('runs', `${process.name} ran #${item.serial} ${message}`)
    const expiry = leasedUntil.get(`${process.name} ${item.serial}`)
    if (expiry === undefined) fail('without ever having leased it')
    if (startsAtOnce(world, item) && expiry <= process.clock.now())
      fail('after its lease had expired')
    // By any clock, since a retry sets the time anew. Each lease is held to its own taker's.
    if (world.latestTime < item.enqueuedAt + item.delay) fail('before it had vested')
    if (info.tenant !== item.tenant || info.type !== item.type || payload.filler !== item.filler)
      fail('with the wrong tenant, type or payload')
    if (
      item.runs.some((other) => other !== run && other.outcome === 'open' && other.process.isAlive)
    )
      world.reach(OVERLAP)

    // A run that has been aborted may lose its worker, and only one that holds a signal can tell.
    const active = world.ledger.runs.filter((other) => other.process === process && isActive(other))
    const { concurrency, handlerLimits } = process.consumes
    if (workersOf(active) > concurrency) fail(`with all ${concurrency} of its workers busy`)
    const ofType = active.filter((other) => other.item.type === item.type)
    if (workersOf(ofType) > handlerLimits[item.type].concurrency)
      fail("past its handler's concurrency")
  })
}

/** Other runs begin with a read, or wait for one that does, during which any time can pass. */
export function startsAtOnce({ plan }, { type, filler, unique, parents }) {
  const { isTransactional, batchSize } = plan.jobs[type]
  return !(isTransactional || batchSize || filler || unique || parents)
}

function workersOf(runs) {
  return new Set(runs.map((run) => run.batch ?? run)).size
}

function isActive({ outcome, signal }) {
  return outcome === 'open' && signal?.aborted === false
}

/** A cancelled item's signal aborts at the next renewal, or, without a store, as the lease lapses. */
export function checkCancellation(world) {
  const { ledger, plan, scheduler } = world
  world.on('change', ({ moves }) => {
    for (const { serial, from } of moves.filter(({ from, to }) => from?.lease && !to)) {
      for (const run of ledger.runsUnder(from.lease, serial).filter(isActive)) watch(run)
    }
  })

  function watch(run) {
    const { process, item } = run
    const { leaseDuration } = process.consumes
    const since = world.now
    const expectAbort = (delay, isExcused) =>
      scheduler.after(delay, () => {
        if (process.isAlive && isActive(run) && !isExcused())
          world.fail('cancellation', `#${item.serial} runs on, ${delay}ms after it was cancelled`)
      })
    world.reach(CANCELLED_RUNNING)
    expectAbort(
      leaseDuration / 3 + RENEWAL_TRIPS * plan.latency + 1,
      () => world.faultsInjected > 0,
    )
    expectAbort(leaseDuration, () => process.lateUntil >= Math.max(0, since - leaseDuration))
  }
}

/** An item that kills its process does so only a few times, and takes no other item with it. */
export function checkPoison(world) {
  const kills = new Map()
  /** By item, the process whose crash would now make it dead. */
  const onTrial = new Map()
  const expectAlone = () => {
    for (const [serial, process] of world.faultsInjected === 0 ? onTrial : []) {
      const other = world.ledger.runs.find(
        (run) => run.process === process && run.item.serial !== serial && isActive(run),
      )
      if (other) world.fail('poison', `#${serial} is on trial beside #${other.item.serial}`)
    }
  }
  world.on('run', expectAlone)
  // Not every run kills: a transactional handler can fail at a read that comes first.
  world.on('poisoning', ({ serial }) => {
    kills.set(serial, (kills.get(serial) ?? 0) + 1)
    if (kills.get(serial) > MAX_POISONINGS)
      world.fail('poison', `#${serial} keeps killing processes`)
  })
  world.on('change', ({ moves }) => {
    for (const { serial, from, to } of moves) {
      if (from?.where === 'dead') kills.delete(serial)
      onTrial.delete(serial)
      if (to?.lease?.takesBlame && to.record.lostLeases >= MAX_POISONINGS - 1) {
        onTrial.set(serial, to.lease.owner)
        world.reach(RAN_ALONE)
        expectAlone()
      }
      if (!to || !diedOfLostLeases(to)) continue
      if (from?.lease && !from.lease.takesBlame)
        world.fail('poison', `#${serial} died with no proof`)
      if (world.ledger.items.get(serial).behaviour === 'poison') world.reach(POISON_DIED)
      else if (world.faultsInjected === 0)
        world.fail('poison', `#${serial} died for another's fault`)
    }
  })
}
