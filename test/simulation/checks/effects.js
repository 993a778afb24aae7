import { isCertain, mayCommit } from '../model/ledger.js'
import { rarePath } from '../world/landmarks.js'

const HANDLER_EFFECT = rarePath("a transactional handler's effect commits")
const ROLLED_BACK = rarePath("the app's transaction rolls back")

/**
 * A transaction's writes happen exactly once, together with what it enqueues or completes. Each
 * adds one to a tally of its own, and one to a total that the tenant's transactions contend for.
 */
export function checkEffects(world) {
  const { ledger, mirror } = world
  const fail = (message) => world.fail('effects', message)

  world.on('change', ({ process, before, after, moves }) => {
    const tallies = after.all('data').filter(({ parts }) => parts[0] !== 'total')
    const total = after.one('data', 'total')?.value ?? 0
    for (const { parts, value } of tallies) {
      if (value !== 1) fail(`the effect of ${parts.join(' ')} happened ${value} times`)
    }
    if (total !== tallies.length) fail(`${after.name} has ${total} of ${tallies.length} effects`)

    for (const { parts } of tallies.filter(({ step }) => step === world.scheduler.steps)) {
      const [source, number] = parts
      if (before.one('data', ...parts)) fail(`the effect of ${source} ${number} was written again`)
      if (source === 'item') checkHandlerEffect(process, before, after, number)
      else checkCallEffect(after, ledger.calls[number - 1])
    }

    for (const { serial, from, to } of moves) {
      const { call, parent, type, endings } = ledger.items.get(serial)
      if (!from && call?.kind === 'transact' && !after.one('data', 'call', call.number))
        fail(`#${serial} was stored without the writes of its transaction`)
      if (!from && parent && !after.one('data', 'item', parent.serial))
        fail(`#${serial} was stored without the writes of the handler that enqueued it`)
      const needsEffect = !to && world.plan.jobs[type]?.isTransactional
      if (needsEffect && !after.one('data', 'item', serial) && endings.join() === 'completed')
        fail(`#${serial} completed without its effect`)
    }
  })

  function checkHandlerEffect(process, before, after, serial) {
    world.reach(HANDLER_EFFECT)
    const { child } = ledger.items.get(serial)
    if (before.items.get(serial)?.lease?.owner !== process)
      fail(`${process.name} committed the effect of #${serial} without its lease`)
    if (after.items.has(serial)) fail(`#${serial} had its effect, and did not complete`)
    if (child && isCertain(child) && !after.items.has(child.serial))
      fail(`#${serial} completed without its child`)
  }

  function checkCallEffect(after, call) {
    if (!mayCommit(call)) fail(`"${call.label}" had its effect after it was ${call.outcome}`)
    if (call.items.some((item) => isCertain(item) && !after.items.has(item.serial)))
      fail(`"${call.label}" had its effect without its items`)
  }

  world.on('return', ({ kind, tenant, number, label, outcome }) => {
    if (kind !== 'transact' || outcome === 'unknown') return
    if (outcome === 'refused') world.reach(ROLLED_BACK)
    const happened = mirror.view(tenant).one('data', 'call', number) !== undefined
    if (happened !== (outcome === 'done'))
      fail(`"${label}" was ${outcome}, and had ${happened ? 'its' : 'no'} effect`)
  })
}
