import { awaitsTheDead, deadlineOf } from '../model/endings.js'
import { drawRate } from '../plan.js'
import { FAR_OFF } from './jobs.js'
import { drawType } from './producers.js'

export const operators = {
  actions: [
    { weight: 2, isOptional: true, act: cancel },
    { weight: 1, isOptional: true, act: retry },
    { weight: 0.4, isOptional: true, act: purge },
    { weight: 0.8, isOptional: true, act: retryAll },
    { weight: 1.5, isOptional: true, act: pauseOrResume },
    { weight: 2.5, isOptional: true, act: configure },
    { weight: 0.7, isOptional: true, act: configureDefaults },
    { weight: 0.3, isOptional: true, act: verify },
    { weight: 0.5, isOptional: true, act: upgrade },
  ],

  /** Lifts the pauses. Caps and rates stay: the work must drain through them. */
  async calm(world, process) {
    const pauses = world.ledger.calls.filter(({ kind }) => kind === 'pause')
    for (const { tenant, id: type } of pauses)
      await setPaused(world, process, 'resume', tenant, type)
  },

  /** What has died is given another chance, where that has a bearing on other items. */
  async settle(world, process) {
    const { dice, plan } = world
    if (!(plan.has.unique || plan.has.ordered || plan.has.flows) || dice.chance(0.5)) return
    await Promise.all(plan.tenants.map((tenant) => retryAll(world, process, tenant, 'dead')))
  },

  outstanding: ({ mirror, ledger }) =>
    mirror.items
      .filter(({ where }) => where === 'waiting' || where === 'leased')
      .filter((stored) => {
        const item = ledger.items.get(stored.serial)
        const stays = item.delay === FAR_OFF || awaitsTheDead(mirror.view(item.tenant), item)
        return !stays || Number.isFinite(deadlineOf(ledger, stored))
      })
      .map(({ serial, tenant, where }) => `#${serial} of ${tenant} is ${where}`),

  async clearUp(world, process) {
    await compareStats(world, process)
    // To cancel a parent may set a dependant running, which may leave more.
    const left = () => world.mirror.items.filter(({ zone }) => zone === 'jobs')
    for (let round = 0; round < 10 && left().length > 0; round++)
      await Promise.all(left().map(({ tenant, id }) => steer(world, process, 'cancel', tenant, id)))
  },
}

function cancel(world, process, tenant) {
  const { dice, ledger, mirror } = world
  const running = ledger.runs.findLast(({ outcome }) => outcome === 'open')?.info
  const target = (dice.chance(0.5) && running) || dice.pick(mirror.items)
  return steer(world, process, 'cancel', target?.tenant ?? tenant, target?.id ?? 'order-1')
}

function retry(world, process, tenant) {
  const target = world.dice.pick(world.mirror.items.filter(({ where }) => where === 'dead'))
  return steer(world, process, 'retry', target?.tenant ?? tenant, target?.id ?? 'order-1')
}

function purge({ dice, ledger }, process, tenant) {
  const state = dice.pick([undefined, 'ready', 'delayed', 'blocked', 'leased', 'dead'])
  return ledger.call(process, { kind: 'purge', tenant, state }, () =>
    process.quick.tenant(tenant).purge({ state }),
  )
}

function retryAll({ dice, ledger }, process, tenant, state = dice.pick(['dead', 'delayed'])) {
  return ledger.call(process, { kind: 'retryAll', tenant, state }, () =>
    process.quick.tenant(tenant).retryAll({ state }),
  )
}

function steer({ ledger }, process, kind, tenant, id) {
  return ledger.call(process, { kind, tenant, id }, () => process.quick.tenant(tenant)[kind](id))
}

function pauseOrResume(world, process, tenant) {
  const { dice, ledger } = world
  const earlier = dice.pick(ledger.calls.filter(({ kind }) => kind === 'pause'))
  if (earlier && dice.chance(0.6))
    return setPaused(world, process, 'resume', earlier.tenant, earlier.id)
  const type = drawType(world)
  const scope = dice.pick([[tenant], [tenant, type], [undefined, type]])
  return setPaused(world, process, 'pause', ...scope)
}

function setPaused({ ledger }, process, kind, tenant, type) {
  const target = tenant ? process.quick.tenant(tenant) : process.quick
  return ledger.call(process, { kind, tenant, id: type }, () => target[kind](type))
}

function configure(world, process, tenant) {
  const { dice, ledger } = world
  const extras = { weight: dice.between(1, 3), maxBacklog: dice.pick([2, 6, null]) }
  const change = { ...drawLimits(world), ...dice.someOf(extras, 0.2) }
  return ledger.call(process, { kind: 'configure', tenant, change }, () =>
    process.quick.tenant(tenant).configure(change),
  )
}

function configureDefaults(world, process) {
  const change = drawLimits(world)
  return world.ledger.call(process, { kind: 'configure', change }, () =>
    process.quick.configure({ defaults: change }),
  )
}

function drawLimits(world) {
  const { dice } = world
  const limits = dice.chance(0.6)
    ? { concurrency: dice.pick([1, 1, 2, 3, null]) }
    : { rateLimit: dice.chance(0.8) ? drawRate(dice) : null }
  return dice.chance(0.3) ? { types: { [drawType(world)]: limits } } : limits
}

export function verify({ ledger }, process) {
  return ledger.call(process, { kind: 'verify', isStormy: process.name !== 'operator' }, () =>
    process.quick.verify(),
  )
}

function upgrade({ ledger }, process) {
  return ledger.call(process, { kind: 'upgrade' }, () => process.quick.upgrade())
}

async function compareStats(world, process) {
  const { total, dead } = await process.quick.stats()
  const count = (state) => world.mirror.items.filter(({ where }) => where === state).length
  if (total !== count('waiting') || dead !== count('dead'))
    world.fail('counts', `stats() says ${total} and ${dead} dead, which is not what is stored`)
  const counts = [...world.mirror.views.values()].flatMap((view) => view.all('expired'))
  for (const { name } of world.plan.has.expiry ? world.mirror.views.values() : []) {
    const stored = counts
      .filter(({ tenant }) => tenant === name)
      .reduce((sum, { value }) => sum + value, 0)
    if ((await process.quick.tenant(name).stats()).expired !== stored)
      world.fail('expiry', `stats() does not say that ${stored} items of ${name} have expired`)
  }
}
