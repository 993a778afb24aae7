import { limitsOn } from '../model/limits.js'
import { rarePath } from '../world/landmarks.js'

const CHORES = ''
/** An item that waits for something other than the clock vests later than this. */
const BLOCKED = Date.UTC(9000, 0)
const YIELD_RECHECK = 1_000
const FIRST_BACKLOG_PLACE = -8e15

const COLLECTED = rarePath('a pointer is collected')
const RECREATED = rarePath('a collected pointer is created again')
const NOTE_SURVIVED = rarePath('a wake note outlives a visit that raced with it')
const BACKED_OFF = rarePath('a pointer backs off after an error')
const BACKLOGGED = rarePath('a turn joins the backlog')
const PAUSED = rarePath('work is held back by a pause')
const CAPPED = rarePath('work is held back by a cap')
const YIELDED = rarePath("a fleet leaves a capped tenant's slot to another")
const OUT_OF_RATE = rarePath('work is held back by a rate')

/** The pointer invariant, after every commit. */
export function checkPointers(world) {
  const collected = new Set()
  /** By tenant, the clock of whoever last wrote its pointer or removed its note. */
  const visitedAt = new Map()
  world.on('change', ({ process, before, after }) => {
    const [old, pointer] = [before.one('pointer'), after.one('pointer')]
    if (pointer !== old || (before.one('note') && !after.one('note')))
      visitedAt.set(after.name, process.latestTime)
    const objection = disagreement(after) ?? oversleeping(world, after, visitedAt.get(after.name))
    if (objection) world.fail('pointers', `${after.name} ${objection}`)

    if (pointer?.value.turns.some(({ backlog }) => backlog)) world.reach(BACKLOGGED)
    if (old && !pointer) {
      world.reach(COLLECTED)
      collected.add(after.name)
    }
    if (pointer && !old && collected.has(after.name)) world.reach(RECREATED)
    if (old && pointer !== old && after.one('note')) world.reach(NOTE_SURVIVED)
  })
}

/** Scanners see only the turns, and producers only the index, so both must match the pointer. */
function disagreement(view) {
  const pointer = view.one('pointer')?.value
  const list = (turns) => String(turns.map(({ type, vestsAt }) => `${type}@${vestsAt}`).sort())
  if (Boolean(pointer) !== Boolean(view.one('index'))) return 'has a pointer index that is wrong'
  if (Boolean(pointer?.held) !== Boolean(view.one('held'))) return 'is wrongly listed as held'
  if (list(pointer?.turns ?? []) !== list(view.all('turn').map(({ value }) => value)))
    return "has turns in the top-level queue that are not its pointer's"
  if (view.all('turn').some(({ value }) => isMisplaced(value)))
    return 'has a turn whose place in the backlog is not its tag'
}

function isMisplaced({ vestsAt, backlog }) {
  if (backlog === undefined) return vestsAt < 0
  return (
    !(backlog.weight > 0) || vestsAt !== FIRST_BACKLOG_PLACE + Math.floor(Math.max(0, backlog.tag))
  )
}

function oversleeping(world, view, visitedAt) {
  if (view.state === 'closed') return
  const alarms = view.all('alarm')
  const waiting = view.itemsThatAre('waiting')
  const leased = view.itemsThatAre('leased')
  const row = view.one('pointer')
  if (row === undefined) {
    const isEmpty =
      waiting.length + leased.length + view.all('remembered').length + alarms.length === 0
    return isEmpty ? undefined : 'has items or alarms, and no pointer'
  }
  if (view.one('note')) return
  const { turns, errorCount } = row.value
  const turnOf = (type) => turns.find((turn) => turn.type === type)
  if (errorCount > 0 && turnOf(CHORES)) return world.reach(BACKED_OFF)
  // A turn that is due goes to the back of the queue, which is at the time of the visit.
  const isDueBy = (type, time) => turnOf(type)?.vestsAt <= Math.max(time, visitedAt)

  const unwatched = leased.find(
    ({ lease }) => !lease.isCompact && !isDueBy(CHORES, lease.expiresAt),
  )
  if (unwatched) return `sleeps past the lease on #${unwatched.serial}, with no wake note`
  if (alarms.some(({ parts: [at] }) => !isDueBy(CHORES, at)))
    return 'sleeps past an alarm, with no wake note'
  const overslept = waiting.find(
    ({ type, vestsAt }) =>
      vestsAt < BLOCKED &&
      !isDueBy(type, vestsAt) &&
      !isHeldBack(world, view, type, turnOf, visitedAt),
  )
  if (overslept) return `sleeps past #${overslept.serial}, with no wake note and no limit in force`
}

/** The pointer's own word is not enough: some limit must really be in the way. */
function isHeldBack(world, view, type, turnOf, visitedAt) {
  const { value: pointer, step } = view.one('pointer')
  if (!pointer.held) return false
  const limits = limitsOn(world.mirror, view, type)
  const givesWay =
    turnOf(type)?.vestsAt <= visitedAt + YIELD_RECHECK &&
    pointer.turns.some((turn) => turn.type !== CHORES && turn.vestsAt <= visitedAt)
  const reason = [
    limits.some(({ paused }) => paused) && PAUSED,
    limits.some(({ type, cap }) => view.itemsThatAre('leased', type).length >= cap) && CAPPED,
    limits.some(({ rate }) => rate) && turnOf(type) && OUT_OF_RATE,
    limits.some(({ type, cap }) => !type && cap < Infinity) && givesWay && YIELDED,
  ].find(Boolean)
  if (reason) world.reach(reason)
  // New defaults wake tenants in later transactions. Until then it is enough that the sleep ends.
  return (
    Boolean(reason) ||
    (world.mirror.defaults.get(view.cluster)?.step > step && pointer.turns.length > 0)
  )
}
