import { rarePath } from '../world/landmarks.js'

const COMPACT = rarePath('a lease is compact')
const SWEPT = rarePath('another process ends a compact lease')

/** Nothing but a reminder leads to a compact lease, so each has one after every commit. */
export function checkReminders(world) {
  const check = (view) => {
    if (view.state !== 'open') return
    const compact = view.itemsThatAre('leased').find(({ lease }) => lease.isCompact)
    if (compact === undefined) return
    world.reach(COMPACT)
    if (!world.mirror.isReminded(view))
      world.fail('reminders', `${view.name} has no reminder of the lease on #${compact.serial}`)
  }
  world.on('reminders', () => {
    for (const view of world.mirror.views.values()) check(view)
  })
  world.on('change', ({ process, after, moves }) => {
    check(after)
    const isSwept = ({ from, to }) =>
      from?.lease?.isCompact && to?.where === 'waiting' && from.lease.owner !== process
    if (moves.some(isSwept)) world.reach(SWEPT)
  })
}
