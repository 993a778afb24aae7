import { isCertain, mayCommit } from '../model/ledger.js'
import { rarePath } from '../world/landmarks.js'

const UNKNOWN_STORED = rarePath('an enqueue is stored, and its caller never learns so')
const CHUNKED = rarePath('a payload is stored in chunks')

/** An item exists if and only if its enqueue committed: once, whole, and as it was asked for. */
export function checkEnqueues(world) {
  const fail = (message) => world.fail('enqueues', message)
  const stored = new Set()

  world.on('change', ({ process, after, moves }) => {
    for (const { serial, to } of moves.filter(({ from }) => !from)) {
      const item = world.ledger.items.get(serial)
      if (item === undefined) return fail(`#${serial} was never enqueued`)
      if (stored.has(item)) return fail(`#${serial} has come back`)
      stored.add(item)
      const { call } = item
      if (call && (call.process !== process || !mayCommit(call)))
        fail(`#${serial} was stored after "${call.label}" was ${call.outcome}`)
      if (call && !process.isAlive) world.reach(UNKNOWN_STORED)
      if (to.record.chunkedBytes > 0) world.reach(CHUNKED)
      const asked = [item.tenant, item.type, item.priority, item.id ?? to.id]
      const found = [after.name, to.type, to.priority, to.id]
      if (asked.join() !== found.join()) fail(`#${serial} is ${found}, and should be ${asked}`)
      if (to.vestsAt < item.enqueuedAt + item.delay) fail(`#${serial} vests too early`)
      const missing = call?.items.find(
        (other) => isCertain(other) && !after.items.has(other.serial),
      )
      if (missing) fail(`"${call.label}" was stored without #${missing.serial}`)
    }
  })

  world.on('return', ({ label, items, outcome, result }) => {
    if (outcome === 'unknown') return
    for (const [index, item] of items.entries()) {
      const wasCreated = outcome === 'done' && result[index].created
      if (wasCreated !== stored.has(item))
        fail(`"${label}" was ${outcome}, and #${item.serial} is ${wasCreated ? 'not ' : ''}stored`)
    }
  })
}
