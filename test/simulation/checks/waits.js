import { jsonIn } from '../model/decode-row.js'
import { rarePath } from '../world/landmarks.js'

const SNOOZED = rarePath('an item snoozes or waits')
const WOKEN = rarePath('a signal ends a wait')
const EARLY = rarePath('a signal that came first is claimed by a wait')
const DROPPED = rarePath('a signal that nobody claims is removed')
const TIMED_OUT = rarePath('a wait times out')

/** A snooze uses no attempt, and each signal resumes one item, or is kept for as long as was asked. */
export function checkWaits(world) {
  const { ledger } = world
  const fail = (message) => world.fail('signals', message)
  /** A signal's payload is the number of the call that sent it. */
  const sent = new Set()
  const claimants = new Map()

  world.on('change', ({ process, before, after, moves }) => {
    if (!world.plan.has.waits) return
    const [were, are] = [before, after].map((view) =>
      view.all('unclaimed').map(({ value }) => value),
    )
    const isIn = (signals, number) => signals.some((each) => each.number === number)
    for (const { number } of are.filter(({ number }) => !isIn(were, number))) send(number)

    for (const { serial, from, to } of moves.filter(({ to }) => to)) {
      if (snoozeOf(to) && !snoozeOf(from)) checkSnooze(serial, from, to)
      const [had, has] = [from, to].map(signalOf)
      if (had !== undefined && had !== has) fail(`#${serial} has lost signal ${had}`)
      if (had !== undefined || has === undefined) continue
      if (!isIn(were, has)) send(has)
      if (claimants.has(has) || isIn(are, has))
        fail(`#${serial} got signal ${has}, which another has or may get`)
      const { tenant, id: name } = ledger.calls[has - 1]
      if (tenant !== after.name || name !== ledger.items.get(serial).wait.signal)
        fail(`#${serial} got a signal of another name`)
      claimants.set(has, serial)
      world.reach(isIn(were, has) ? EARLY : WOKEN)
    }

    for (const { number, expiresAt } of were) {
      if (isIn(are, number) || claimants.has(number)) continue
      world.reach(DROPPED)
      if (expiresAt > process.latestTime) fail(`signal ${number} was lost`)
    }
    for (const item of after.itemsThatAre('waiting')) {
      const { signal, received, until } = snoozeOf(item) ?? {}
      if (signal && !received && until > world.latestTime && after.one('unclaimed', signal))
        fail(`#${item.serial} waits for ${signal}, which has been sent`)
    }
  })

  function send(number) {
    if (sent.has(number)) fail(`signal ${number} was sent twice`)
    sent.add(number)
  }

  function checkSnooze(serial, from, to) {
    world.reach(SNOOZED)
    const runs = from.lease ? ledger.runsUnder(from.lease, serial) : []
    if (!runs.some(({ outcome }) => outcome === 'snoozed')) fail(`#${serial} did not ask to snooze`)
    if (to.record.errorCount - from.record.errorCount >= runs.length)
      fail(`#${serial} used an attempt to snooze`)
  }

  world.on('run', ({ item: { serial, wait }, resumed }) => {
    if (!resumed) return
    const { state, signal, timedOut } = resumed
    if (timedOut) world.reach(TIMED_OUT)
    if (state !== serial) fail(`#${serial} resumed with the state ${state}`)
    if (signal && claimants.get(signal.payload) !== serial)
      fail(`#${serial} resumed with another's signal`)
    if (wait.signal && !signal && !(timedOut && wait.timeout))
      fail(`#${serial} resumed with neither its signal nor a timeout`)
  })

  world.on('return', ({ kind, number, label, outcome }) => {
    if (kind === 'signal' && outcome !== 'unknown' && sent.has(number) !== (outcome === 'done'))
      fail(`"${label}" was ${outcome}, which the store belies`)
  })
}

function snoozeOf(item) {
  return item?.record.traits?.snooze
}

function signalOf(item) {
  return snoozeOf(item)?.received ? jsonIn(snoozeOf(item).payload) : undefined
}
