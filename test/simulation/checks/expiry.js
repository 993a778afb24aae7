import { latestDeadline } from '../model/endings.js'
import { isNewLease } from '../model/limits.js'
import { rarePath } from '../world/landmarks.js'
import { startsAtOnce } from './runs.js'

const EXPIRED_WAITING = rarePath('a waiting item expires')
const EXPIRED_LEASED = rarePath('a leased item expires before it starts')

/** No item starts past its deadline, by its consumer's clock, and each that expires is counted once. */
export function checkExpiry(world) {
  const { ledger } = world
  const fail = (message) => world.fail('expiry', message)
  /** By process and item, the time on that process's clock when it first leased it. */
  const leasedAt = new Map()
  /** Those with a stored failure. A merge makes the next attempt their first again. */
  const failed = new Set()

  world.on('change', ({ process, before, after, moves }) => {
    if (!world.plan.has.expiry) return
    for (const { serial, to } of moves.filter(isNewLease)) {
      if (to.record.failures.length > 0) failed.add(serial)
      const key = `${process.name} ${serial}`
      if (!leasedAt.has(key)) leasedAt.set(key, to.lease.expiresAt - process.consumes.leaseDuration)
    }
    for (const type of Object.keys(world.plan.jobs)) {
      const endingsOf = ({ serial }) => ledger.items.get(serial).endings
      const possible = moves.filter(
        (move) => !move.to && move.from.type === type && endingsOf(move).includes('expired'),
      )
      const certain = possible.filter((move) => endingsOf(move).length === 1)
      const countIn = (view) => view.one('expired', type)?.value ?? 0
      const counted = countIn(after) - countIn(before)
      if (counted < certain.length || counted > possible.length)
        fail(`${after.name} counted ${counted} of ${type} as expired, and ${certain.length} were`)
      for (const { from } of certain) world.reach(from.lease ? EXPIRED_LEASED : EXPIRED_WAITING)
    }
  })

  world.on('run', ({ process, item, info, payload, resumed }) => {
    if (!item.deadline || info.attempt > 1 || resumed || failed.has(item.serial)) return
    const hasSteadyClock = process.lateUntil < 0
    const earliest = hasSteadyClock ? leasedAt.get(`${process.name} ${item.serial}`) : undefined
    const startedAt = startsAtOnce(world, item) ? process.clock.now() : earliest
    const lateness = startedAt - latestDeadline(ledger, item.serial, payload.merged)
    if (lateness >= 0)
      fail(`${process.name} started #${item.serial}, ${lateness}ms past its deadline`)
  })
}
