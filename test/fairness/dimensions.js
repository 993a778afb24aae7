// A seed's dimensions: drawn over their whole ranges, then shrunk until the run is affordable.
import { Dice } from '../simulation/world/dice.js'
import { costOf } from './cost.js'
import { buildWorkload } from './workload.js'

/** Estimated milliseconds of CPU. */
const BUDGET = 700
const QUIET_EVERY = 5

/** Shrinking would take every extreme away, so seeds take turns to hold some of them fixed. */
const FIXED = {
  share: [
    {},
    { tenants: 2 },
    { workers: 256 },
    { shortest: 1 },
    { consumers: 8 },
    { workers: 1, consumers: 1 },
    { latency: 20 },
    { tenants: 40 },
    { workers: 32, latency: 1 },
    { longest: 600_000 },
    { workers: 32, tenants: 2, consumers: 1, longest: 60_000, shortest: 2_000 },
    { workers: 8, tenants: 100 },
    {},
  ],
  quiet: [
    { workers: 32, longest: 60_000 },
    { workers: 256 },
    { workers: 32, tenants: 1, latency: 1 },
    { workers: 32, tenants: 2_000 },
    { workers: 256, consumers: 4 },
    { workers: 32, latency: 5 },
    { workers: 32 },
  ],
}
/** Ten items for each of 2,000 tenants cost many budgets, so few seeds have so many. */
const CROWD = { every: 100, at: 33, fixed: { tenants: 2_000, workers: 256 } }

const smaller = (name, least) => (given) => ({
  [name]: Math.max(least, Math.floor(given[name] * 0.6)),
})
const SHRINKS = [
  smaller('tenants', 2),
  smaller('workers', 1),
  smaller('consumers', 1),
  smaller('varied', 2),
  smaller('phases', 1),
  ({ shortest, longest }) => ({ shortest: Math.min(longest, shortest * 2) }),
  ({ shortest, longest }) => ({ longest: Math.max(shortest, Math.floor(longest / 2)) }),
  ({ shortest, longest }) =>
    longest > 30_000 ? {} : { shortest: shortest * 2, longest: longest * 2 },
  ({ shortest, longest }) => ({
    shortest: Math.ceil(shortest / 2),
    longest: Math.ceil(longest / 2),
  }),
]

export function workloadOf(seed) {
  const dice = new Dice(seed)
  const family = seed % QUIET_EVERY === 0 ? 'quiet' : 'share'
  const fixed = fixedFor(seed, family)
  let dimensions = { seed, family, ...DRAW[family](dice), ...fixed }
  dimensions.shortest ??= dice.span(Math.ceil(dimensions.longest / 1_000), dimensions.longest)
  dimensions.varied = dimensions.tenants
  let cost = costOf(buildWorkload(dimensions))
  for (let untried = SHRINKS; cost > BUDGET && untried.length > 0; ) {
    const shrink = dice.pick(untried)
    const change = shrink(dimensions)
    const smaller = { ...dimensions, ...change }
    const isAllowed = Object.keys(change).every((name) => !(name in fixed))
    const smallerCost = isAllowed ? costOf(buildWorkload(smaller)) : cost
    if (smallerCost < cost) [dimensions, cost, untried] = [smaller, smallerCost, SHRINKS]
    else untried = untried.filter((other) => other !== shrink)
  }
  return { ...buildWorkload(dimensions), cost }
}

function fixedFor(seed, family) {
  if (seed % CROWD.every === CROWD.at) return CROWD.fixed
  const turn = family === 'quiet' ? seed / QUIET_EVERY : seed
  return FIXED[family][turn % FIXED[family].length]
}

const DRAW = {
  share: (dice) => ({
    tenants: dice.span(2, 2_000),
    workers: dice.span(1, 256),
    consumers: dice.span(1, 8),
    latency: dice.span(1, 20),
    longest: dice.span(10, 600_000),
    phases: dice.pick([1, 2, 2, 3]),
  }),
  quiet: (dice) => ({
    tenants: dice.span(1, 2_000),
    consumers: dice.between(1, 4),
    latency: dice.between(1, 5),
    longest: dice.span(100, 60_000),
    phases: 1,
  }),
}
