import { rarePath } from '../world/landmarks.js'

const MERGED = rarePath('an enqueue is merged into a pending item')
const KEPT = rarePath('an enqueue keeps the pending item')
const TWIN = rarePath('an enqueue during a run leads to one more')
const IN_LINE = rarePath('an item waits behind a running one of its ordering key')
const BACK_IN_LINE = rarePath('a dead item goes back into the line of its ordering key')

/** A key has one item running at most, and every enqueue on it is followed by a run that knows of it. */
export function checkUniqueKeys(world) {
  const { ledger, mirror } = world
  const fail = (message) => world.fail('unique keys', message)
  /** By the serial number of an enqueue, that of the item which it was merged into. */
  const hosts = new Map()
  /** By tenant and id, the last step before which the item was waiting. */
  const waitedAt = new Map()

  world.on('change', ({ before, after, moves }) => {
    if (!world.plan.has.unique) return
    for (const { id } of before.itemsThatAre('waiting'))
      waitedAt.set(`${after.name} ${id}`, world.scheduler.steps)
    for (const item of after.items.values()) checkMerges(before.items.get(item.serial), item)

    // A dead item that is retried runs without its key.
    const keyOf = ({ type, unique, hasDied }) => unique && !hasDied && `${type} ${unique.key}`
    for (const [key, twins] of liveBy(ledger, after, keyOf)) {
      const running = twins.filter(({ where }) => where === 'leased')
      if (running.length > 1 || twins.length > 2) fail(`${listed(twins)} all have the key ${key}`)
      if (running.length === 1 && twins.length === 2) world.reach(TWIN)
    }

    for (const { serial, from } of moves.filter(({ from, to }) => !to && from.merged.length > 0)) {
      if (ledger.items.get(serial).endings.join() !== 'completed') continue
      const sawAll = ({ payload }) => String(payload.merged) === String(from.merged)
      if (!ledger.runsUnder(from.lease, serial).some(sawAll))
        fail(`#${serial} completed, and its run had not seen all of ${from.merged}`)
    }
  })

  function checkMerges(old, { serial, merged }) {
    const earlier = old?.merged ?? []
    if (earlier.some((each, index) => merged[index] !== each))
      fail(`#${serial} has lost some of ${earlier}`)
    for (const each of merged.slice(earlier.length)) {
      world.reach(MERGED)
      if (hosts.has(each) || ledger.items.get(each).wasStored) fail(`#${each} was enqueued twice`)
      if (old && old.where !== 'waiting')
        fail(`#${each} was merged into #${serial}, which is ${old.where}`)
      hosts.set(each, serial)
    }
  }

  world.on('return', ({ tenant, items, outcome, result, startedAt }) => {
    for (const [index, { serial, unique }] of items.entries()) {
      if (unique && outcome === 'refused' && hosts.has(serial))
        fail(`#${serial} was refused, and merged`)
      if (!unique || outcome !== 'done' || result[index].created) continue
      if (unique.merges) {
        if (!hosts.has(serial)) fail(`#${serial} was acknowledged, and is in no item`)
        continue
      }
      world.reach(KEPT)
      const { id } = result[index]
      const wasPending =
        waitedAt.get(`${tenant} ${id}`) > startedAt ||
        mirror
          .view(tenant)
          .itemsThatAre('waiting')
          .some((item) => item.id === id)
      if (!wasPending) fail(`#${serial} gave way to ${id}, which was not pending`)
    }
  })
}

/** The items of an ordering key are leased one at a time, in the order of their commits. */
export function checkOrderedKeys(world) {
  const { ledger } = world
  const placeOf = ({ serial }) => ledger.items.get(serial).queuedAt

  world.on('change', ({ after, moves }) => {
    for (const [key, line] of liveBy(ledger, after, ({ orderKey }) => orderKey)) {
      const running = line.find(({ where }) => where === 'leased')
      if (running === undefined || line.length === 1) continue
      world.reach(IN_LINE)
      const overtaken = line.filter(
        (other) => other !== running && (other.lease || placeOf(other) < placeOf(running)),
      )
      if (overtaken.length > 0)
        world.fail(
          'ordered keys',
          `#${running.serial} of ${key} is leased before the end of ${listed(overtaken)}`,
        )
    }
    for (const { serial, from, to } of moves)
      if (to && from?.where === 'dead' && ledger.items.get(serial).orderKey)
        world.reach(BACK_IN_LINE)
  })
}

/** The items that are not dead, by the key that the ledger gives them, if any. */
function liveBy(ledger, view, keyOf) {
  const groups = new Map()
  for (const item of view.items.values()) {
    const key = item.where !== 'dead' && keyOf(ledger.items.get(item.serial))
    if (key) groups.set(key, [...(groups.get(key) ?? []), item])
  }
  return groups
}

function listed(items) {
  return items.map(({ serial }) => `#${serial}`).join(', ')
}
