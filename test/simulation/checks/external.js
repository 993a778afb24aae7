import { rarePath } from '../world/landmarks.js'

const COMPLETED = rarePath('an external item completes under a lease of its own')
const COMPLETED_UNLEASED = rarePath('an external item completes under a lease on its pointer')
const FROM_OUTBOX = rarePath("an external item from the app's transaction completes")
const EFFECT = rarePath('an external item completes together with its effect')
const CANCELLED = rarePath('an external item is cancelled')
const WITHDRAWN = rarePath('a failed external enqueue removes its item again')

/** An acknowledged item of the external store can always be found, and leaves only for a reason. */
export function checkExternal(world) {
  const { depot, ledger, mirror, plan } = world
  if (depot === undefined) return
  const fail = (message) => world.fail('external', message)
  let before = new Map()

  function look(process) {
    const { stored } = depot
    for (const serial of before.keys())
      if (!stored.has(serial)) checkRemoval(process, depot.parcels.get(serial))
    for (const [serial, { state }] of stored) {
      const { tenant, call, effects, isGone } = depot.parcels.get(serial)
      if (isGone) fail(`parcel ${serial} has come back`)
      if (effects > 0) fail(`parcel ${serial} had its effect, and did not complete`)
      if (call.outcome === 'refused')
        fail(`parcel ${serial} is stored, and "${call.label}" was refused`)
      if (call.outcome === 'done' && state !== 'dead' && !isAnnounced(tenant))
        fail(`neither a pointer nor the outbox leads to parcel ${serial} of ${tenant}`)
    }
    before = stored
  }

  function isAnnounced(tenant) {
    return (
      [...mirror.externalRows.values()].some(
        (row) => row.kind === 'pointer' && row.tenant === tenant,
      ) || depot.database.outbox.some((entry) => entry.tenant === tenant)
    )
  }

  function checkRemoval(process, parcel) {
    const { serial, call, effects, finishers } = parcel
    parcel.isGone = true
    world.trace(process, `removes parcel ${serial}`)
    if (plan.external.isTransactional ? effects === 1 : finishers.has(process)) {
      world.reach(plan.external.leasesItems ? COMPLETED : COMPLETED_UNLEASED)
      if (effects > 0) world.reach(EFFECT)
      if (call.kind === 'shipWithin') world.reach(FROM_OUTBOX)
    } else if (ledger.callBehind(process, ({ recalls }) => recalls === parcel)) {
      world.reach(CANCELLED)
    } else if (call.process === process && call.outcome !== 'done') {
      parcel.wasWithdrawn = true
      world.reach(WITHDRAWN)
    } else {
      fail(`${process.name} removed parcel ${serial}, which it had not completed`)
    }
  }

  world.on('external', look)
  world.on('return', ({ process, parcel, label, outcome }) => {
    if (parcel === undefined) return
    look(process)
    if (
      outcome === 'done' &&
      (parcel.wasWithdrawn || !(parcel.isGone || before.has(parcel.serial)))
    )
      fail(`"${label}" was acknowledged, and its parcel is not stored`)
  })

  world.on('delivery', (process, { serial, vestsAt, effects }) => {
    if (world.latestTime < vestsAt)
      fail(`${process.name} ran parcel ${serial} before it had vested`)
    if (effects > 1) fail(`the effect of parcel ${serial} happened ${effects} times`)
  })
}
