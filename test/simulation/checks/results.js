import { jsonIn } from '../model/decode-row.js'
import { rarePath } from '../world/landmarks.js'

const AWAITED = rarePath('a result is awaited')
const REMOVED = rarePath('a result is removed')
const REPORTED = rarePath("a handler's progress is stored")

/** A result is stored with its item's end, says how that came about, and is kept until its time. */
export function checkResults(world) {
  const { ledger, mirror, plan } = world
  const fail = (message) => world.fail('results', message)
  const truths = new Set()

  world.on('change', ({ process, before, after, moves }) => {
    for (const { serial, from, to } of moves) {
      if (!plan.jobs[from?.type]?.keep || from.where === 'dead' || (to && to.where !== 'dead'))
        continue
      const item = ledger.items.get(serial)
      const row = after.one('result', from.id)
      if (row?.step !== world.scheduler.steps) return fail(`#${serial} ended without a result`)
      const { status, value } = row.value
      const expected = status === 'completed' && !item.fan ? serial : undefined
      if (!(to ? ['dead'] : item.endings).includes(status) || value !== expected)
        fail(`the result of #${serial} is ${status}, with the value ${value}`)
      truths.add([after.name, from.id, status, value].join())
    }
    for (const { parts, value } of before.all('result')) {
      if (after.one('result', ...parts)) continue
      world.reach(REMOVED)
      if (value.keptUntil > process.latestTime) fail(`the result of ${parts} was removed early`)
    }
  })

  world.on('return', ({ kind, tenant, id, serial, label, result, error }) => {
    if (kind !== 'awaitResult') return
    if (
      error?.code === 'ITEM_NOT_FOUND' &&
      mirror
        .view(tenant)
        .itemsThatAre('waiting')
        .some((item) => item.serial === serial && !ledger.items.get(serial).hasDied)
    )
      fail(`"${label}" did not find an item that is queued`)
    if (result === undefined) return
    world.reach(AWAITED)
    if (!truths.has([tenant, id, result.status, result.value].join()))
      fail(`"${label}" gave a result that no item had`)
  })
}

/** Handlers report their item's serial number, which must be stored for that item and no other. */
export function checkProgress(world) {
  world.on('change', ({ after }) => {
    for (const row of after.all('leaseState')) {
      const state = row.value
      for (const { position, value } of state.progress.filter(({ position }) =>
        state.open.includes(position),
      )) {
        world.reach(REPORTED)
        const { uid } = after.itemsOf(row).value[position]
        if (after.items.get(jsonIn(value))?.uid !== uid)
          world.fail('progress', `that of #${jsonIn(value)} is stored for another item`)
      }
    }
  })
}
