import { rarePath } from '../world/landmarks.js'

const DUPLICATE = rarePath('an enqueue finds its id taken')
const REMEMBERED = rarePath("a completed item's id is remembered")

/** An id names one item, is refused only while it is taken, and is remembered as long as asked. */
export function checkIds(world) {
  const { ledger, mirror, scheduler } = world
  const fail = (message) => world.fail('ids', message)
  /** By tenant and id, the last step before which it was taken, and until when it must stay so. */
  const takenAt = new Map()
  const promisedUntil = new Map()

  world.on('change', ({ before, after, moves }) => {
    const nameOf = (id) => `${after.name} ${id}`
    for (const { parts } of before.all('id')) takenAt.set(nameOf(parts[0]), scheduler.steps)
    for (const { serial, from, to } of moves) {
      const { id, dedupeFor, enqueuedAt, endings } = ledger.items.get(serial) ?? {}
      if (!from && world.latestTime < promisedUntil.get(nameOf(id)))
        fail(`#${serial} took the id ${id} while it should be remembered`)
      const wasRemoved = endings?.includes('cancelled') || endings?.includes('expired')
      if (!to && dedupeFor && !wasRemoved) promisedUntil.set(nameOf(id), enqueuedAt + dedupeFor)
    }
    if (after.all('remembered').length > before.all('remembered').length) world.reach(REMEMBERED)

    const entries = new Map(after.all('id').map(({ parts, value }) => [parts[0], value]))
    for (const { serial, id, uid, where, hasEntry } of after.items.values()) {
      const entry = entries.get(id)
      if (hasEntry && !(where === 'dead' ? entry?.dead : entry?.uid === uid))
        fail(`the entry for ${id} does not lead to #${serial}`)
      entries.delete(id)
    }
    for (const [id, { rememberUntil }] of entries) {
      if (!after.one('remembered', rememberUntil, id)) fail(`${nameOf(id)} is taken by nothing`)
    }
  })

  world.on('return', ({ tenant, items, outcome, result, startedAt }) => {
    for (const { id } of items.filter((_, index) => outcome === 'done' && !result[index].created)) {
      if (id === undefined) continue
      world.reach(DUPLICATE)
      const wasTaken =
        mirror.view(tenant).one('id', id) || takenAt.get(`${tenant} ${id}`) > startedAt
      if (!wasTaken) fail(`the id ${id} of ${tenant} was refused while it was free`)
    }
  })
}
