import { fanOut } from '../../../dist/index.js'
import { drawStep, stepOf } from './jobs.js'

export const flows = {
  isIn: ({ has }) => has.flows,
  actions: [{ weight: 4, act: enqueueFlow }],
}

function enqueueFlow(world, process, tenant) {
  const { dice, ledger } = world
  const items = []
  for (const node of 'abcd'.slice(0, dice.between(2, 4))) {
    const parents = items.filter(() => dice.chance(0.6))
    const join = parents.length > 0 && { parents, always: dice.chance(0.3) }
    items.push(drawStep(world, process, tenant, { node, ...join }))
  }
  const nodes = items.map((item) => [
    item.node,
    { ...stepOf(world, item), after: item.parents?.map(({ node }) => node) },
  ])
  return ledger.call(process, { kind: 'enqueueFlow', tenant, items }, async () => {
    const { created } = await process.quick.tenant(tenant).enqueueFlow(Object.fromEntries(nodes))
    return items.map(() => ({ created }))
  })
}

/** What a handler returns to fan out. Every run of the item asks for the same steps. */
export function fanOutOf(world, process, item) {
  const { dice } = world
  const draw = (fields) =>
    drawStep(world, process, item.tenant, { origin: item, enqueuedAt: 0, ...fields })
  if (item.fan === undefined) {
    const children = Array.from({ length: dice.between(0, 3) }, () => draw())
    item.fan = { children, afterAll: draw({ parents: children, always: dice.chance(0.3) }) }
  }
  const { children, afterAll } = item.fan
  return fanOut(
    children.map((child) => stepOf(world, child)),
    { afterAll: stepOf(world, afterAll) },
  )
}
