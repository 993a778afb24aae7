import { isArchive } from '../model/archives.js'
import { rarePath } from '../world/landmarks.js'

const PLACED = rarePath('a new tenant is placed away from the directory')
const MOVED = rarePath('a tenant moves')
const MOVED_LEASED = rarePath('a tenant moves with leased items')
const MOVED_BACK = rarePath('a tenant moves back to where it has left keys')
const REOPENED = rarePath('a move is undone')
const TAKEN_OVER = rarePath('a mover takes over from another')
const RESUMED = rarePath('a move goes on from the rows that had arrived')
const MOVED_ALL = rarePath('every tenant and the directory are moved')
const LOCAL_WORK = rarePath('a local item runs')

/** A tenant lives in one cluster, changes only while it is open, and arrives exactly as it left. */
export function checkPlacement(world) {
  const { mirror } = world
  /** The moves that have yet to see their tenant in its new cluster. */
  const unfulfilled = new Set()

  world.on('copy', ({ process, before, after, written }) => {
    if (isArchive(after.name)) return
    const { name, cluster, state } = after
    const fail = (message) => world.fail('placement', `${name} in ${cluster} ${message}`)
    const rival = [...mirror.copies.values()].find(
      (copy) => copy.name === name && copy !== after && isHome(copy),
    )
    if (rival && isHome(after)) fail(`is ${state}, and also ${rival.state} in ${rival.cluster}`)
    if (state !== 'open' && after.one('pointer')) fail(`has a pointer while it is ${state}`)
    if (name.startsWith('@local') && (state === 'closed' || state === 'away'))
      fail('is being moved')
    const isShut = before.state === 'closed' || (before.state === 'away' && !transferIn(before))
    if (isShut && written.some(({ isContent }) => isContent))
      fail(`was written to by ${process.name} while it was ${before.state}`)

    if (!before.state && state === 'away' && !transferIn(after) && !mirror.views.has(name))
      world.reach(PLACED)
    if (before.state === 'closed' && state === 'open' && world.servers.length > 1)
      world.reach(REOPENED)
    if (
      before.state === 'closed' &&
      state === 'closed' &&
      before.one('fence').writer !== after.one('fence').writer
    )
      world.reach(TAKEN_OVER)
    if (transferIn(before)?.isArriving === false && transferIn(after)?.isArriving)
      world.reach(MOVED_BACK)
    const isNewMover = before.one('fence')?.writer !== process
    if (isNewMover && transferIn(after)?.isArriving && transferIn(after).cursor.length > 0)
      world.reach(RESUMED)
    if (!isHome(after)) return
    for (const call of unfulfilled)
      if (call.tenant === name && call.id === cluster) unfulfilled.delete(call)

    const left = mirror.view(name)
    if (isHome(before) || left.cluster === undefined) return
    // The mirror has put the old rows in the place of those that arrived unchanged.
    const [sent, arrived] = [left, after].map(({ rows }) =>
      rows.filter(({ isContent }) => isContent),
    )
    if (before.state !== 'away' && sent.length === 0) return
    if (sent.length !== arrived.length || sent.some((row) => !arrived.includes(row)))
      fail(`has opened with other keys than it had in ${left.cluster}`)
    world.reach(MOVED)
    if (left.itemsThatAre('leased').length > 0) world.reach(MOVED_LEASED)
  })

  world.on('call', (call) => {
    if (call.kind !== 'moveTo') return
    const { cluster, state } = mirror.view(call.tenant)
    if (state && cluster !== call.id) unfulfilled.add(call)
  })

  world.on('return', (call) => {
    if (call.kind === 'moveAllTo' && call.outcome === 'done') world.reach(MOVED_ALL)
    if (unfulfilled.delete(call) && call.outcome === 'done' && mirror.view(call.tenant).state)
      world.fail('placement', `"${call.label}" was acknowledged, and the tenant never got there`)
  })

  world.on('run', ({ item }) => item.tenant.startsWith('@local') && world.reach(LOCAL_WORK))
}

function isHome({ state }) {
  return state === 'open' || state === 'closed'
}

function transferIn(view) {
  return view.one('fence')?.value.transfer
}
