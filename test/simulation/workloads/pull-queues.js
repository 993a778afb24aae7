const isStale = (error) => ['LEASE_LOST', 'ITEM_NOT_FOUND'].includes(error.code)

/** Services that pull from a queue zone of their own, and often hold an item past its lease. */
export const pullQueues = {
  actions: [{ weight: 2, isOptional: true, act: pushAndPull }],

  async clearUp({ mirror, ledger }, process) {
    for (const { tenant, id } of mirror.items.filter(({ where }) => where === 'pulled'))
      await ledger.call(process, { kind: 'discard', tenant, id }, () =>
        inbox(process, tenant).cancel(id),
      )
  },
}

function inbox(process, tenant) {
  return process.quick.tenant(tenant).queue('inbox')
}

async function pushAndPull(world, process, tenant) {
  if (world.mirror.view(tenant).itemsThatAre('pulled').length === 0)
    await push(world, process, tenant)
  const { dice, ledger } = world
  const queue = inbox(process, tenant)
  const terms = { leaseDuration: dice.span(5, 100), wait: dice.pick([0, 200]) }
  const pulled = await ledger.call(process, { kind: 'dequeue', tenant }, () => queue.dequeue(terms))
  for (const { id, leaseId } of pulled.result ?? []) {
    await process.sleep(dice.span(5, 400))
    const [kind, ...rest] = dice.pick([['complete'], ['requeue'], ['extendLease', 50]])
    await ledger.call(process, { kind, tenant, id, leaseId, expects: isStale }, () =>
      queue[kind](id, leaseId, ...rest),
    )
  }
}

function push({ dice, ledger }, process, tenant) {
  const delay = dice.pick([0, 0, 50])
  const item = ledger.newItem({ tenant, type: '', delay, enqueuedAt: process.clock.now() })
  return ledger.call(process, { kind: 'push', tenant, items: [item] }, async () => [
    await inbox(process, tenant).enqueue({ serial: item.serial }, { delay }),
  ])
}
