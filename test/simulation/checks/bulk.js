import { callsBehind } from '../model/endings.js'
import { rarePath } from '../world/landmarks.js'

const DONE = {
  purge: rarePath('a purge removes items'),
  retryAll: rarePath('items are retried in bulk'),
}

/** A bulk call counts no item that it cannot have changed. The check of leases holds it to its state. */
export function checkBulk(world) {
  const changed = new Map()

  world.on('change', ({ process, after, moves }) => {
    for (const { from, to } of moves.filter(({ from, to }) => !to || from?.where === 'dead')) {
      for (const call of callsBehind(world, process, after.name, from, to ? 'retry' : 'cancel'))
        changed.set(call, (changed.get(call) ?? 0) + 1)
    }
  })

  world.on('return', (call) => {
    if (!DONE[call.kind] || !(call.result?.count > 0)) return
    world.reach(DONE[call.kind])
    // A delayed item that vests during the sweep is counted as retried.
    if (call.kind === 'retryAll' && call.state === 'delayed') return
    if (call.result.count > (changed.get(call) ?? 0))
      world.fail('bulk', `"${call.label}" counted ${call.result.count} items, and changed fewer`)
  })
}
