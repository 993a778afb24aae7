const RESCUE_INTERVAL = 200

export const signals = {
  isIn: ({ has }) => has.waits,
  actions: [{ weight: 6, act: signal }],
  calm: (world, process) => void endWaits(world, process),
}

export const results = {
  isIn: ({ has }) => has.results,
  actions: [{ weight: 3, act: awaitResult }],
}

function signal({ dice, ledger }, process, tenant, name = dice.pick(['paid', 'paid', 'signed'])) {
  const keepFor = dice.span(50, 2_000)
  const send = (sender, number) => sender.signal(name, number, { keepFor })
  const handle = process.quick.tenant(tenant)
  return ledger.call(process, { kind: 'signal', tenant, id: name }, ({ number }) =>
    dice.chance(0.3) ? handle.transact((tx) => send(tx, number)) : send(handle, number),
  )
}

/** Sends its signal to each item that would otherwise wait for ever. */
async function endWaits(world, process) {
  while (!world.isShuttingDown) {
    for (const { serial, tenant, where, record } of world.mirror.items) {
      const { wait } = world.ledger.items.get(serial)
      const isStuck =
        where === 'waiting' && record.traits?.snooze?.received === false && !wait.timeout
      if (isStuck) await signal(world, process, tenant, wait.signal)
    }
    await process.sleep(RESCUE_INTERVAL)
  }
}

function awaitResult({ dice, ledger, mirror, plan }, process) {
  const target = dice.pick(mirror.items.filter(({ type }) => plan.jobs[type]?.keep))
  if (target === undefined) return
  const { tenant, id, serial } = target
  const expects = ({ code }) => code === 'TIMED_OUT' || code === 'ITEM_NOT_FOUND'
  return ledger.call(process, { kind: 'awaitResult', tenant, id, serial, expects }, () =>
    process.quick.tenant(tenant).awaitResult(id, { timeout: dice.span(50, 1_500) }),
  )
}
