import { hasEnded, standIn } from '../model/endings.js'
import { isNewLease } from '../model/limits.js'
import { rarePath } from '../world/landmarks.js'

const RELEASED = rarePath('a dependant runs after its parents')
const DESPITE = rarePath('a dependant runs although a parent did not complete')
const ORPHANED = rarePath('a dependant is cancelled')
const FANNED_OUT = rarePath('a handler fans out')

/** A dependant runs only after its parents, with their results. A fan-out commits with its item's end. */
export function checkFlows(world) {
  const { ledger } = world
  const fail = (message) => world.fail('flows', message)
  const hasCompleted = (parent) => standIn(parent).endings?.includes('completed')

  world.on('change', ({ after, moves }) => {
    for (const move of moves) {
      const { serial, from, to } = move
      const { parents, always, fan, origin, endings } = ledger.items.get(serial)
      const awaited =
        isNewLease(move) && parents?.find((parent) => !(always ? hasEnded : hasCompleted)(parent))
      if (awaited) fail(`#${serial} was leased before its parent #${awaited.serial} was done`)
      if (!to && parents && !from.lease && endings.includes('cancelled')) world.reach(ORPHANED)

      if (
        !from &&
        origin &&
        !(
          origin.endings?.includes('completed') &&
          moves.some((other) => other.serial === origin.serial)
        )
      )
        fail(`#${serial} was stored apart from the completion of #${origin.serial}`)
      if (to || !fan || endings.join() !== 'completed') continue
      world.reach(FANNED_OUT)
      const missing = [...fan.children, fan.afterAll].find((step) => !after.items.has(step.serial))
      if (missing) fail(`#${serial} completed without its step #${missing.serial}`)
    }
  })

  world.on('run', ({ item: { serial, parents, always }, parentValues }) => {
    if (parents === undefined) return
    world.reach(parents.every(hasCompleted) ? RELEASED : DESPITE)
    // A run whose lease has ended may find that its flow has been cleared away.
    if (ledger.items.get(serial).endings) return
    for (const [index, parent] of parents.entries()) {
      const value = parentValues[parent.node ?? index]
      const mayLackIt =
        always &&
        (parent.hasDied ||
          standIn(parent).hasDied ||
          standIn(parent).endings?.join() !== 'completed')
      if (value !== standIn(parent).serial && !(value === undefined && mayLackIt))
        fail(`#${serial} got ${value} as the result of #${parent.serial}`)
    }
  })
}
