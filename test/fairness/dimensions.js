// A seed's dimensions: drawn, and then shrunk until the run is affordable.
import { Dice } from '../simulation/world/dice.js'
import { costOf } from './cost.js'
import { buildWorkload } from './workload.js'

/** Estimated milliseconds of CPU. */
const BUDGET = 650
const QUIET_EVERY = 5
/** A few seeds have a larger budget, and are drawn over the whole ranges. */
const LARGE = { every: 25, at: 13, from: 38, budget: 8_000 }
/** Ten items for each of 2,000 tenants cost more still. */
const CROWD = {
  every: 200,
  at: 33,
  fixed: { tenants: 2_000, workers: 256, longest: 400, latency: 15 },
}

/** Shrinking would take every extreme away, so seeds take turns to hold some of them fixed. */
const FIXED = {
  share: [
    { workers: 256 },
    {},
    { tenants: 2, spread: 30 },
    { shortest: 1 },
    { consumers: 8 },
    { workers: 1, consumers: 1, phases: 2 },
    { latency: 20 },
    { tenants: 30, workers: 3 },
    { workers: 32, latency: 1 },
    { phases: 3 },
    { tenants: 12, spread: 20 },
    { consumers: 2, phases: 2 },
    { tenants: 5, consumers: 3 },
    { spread: 50 },
    { phases: 2, tenants: 4 },
    { workers: 20, spread: 5 },
    { tenants: 6 },
    { latency: 20, consumers: 2 },
    { longest: 600_000 },
  ],
  quiet: [
    { workers: 256, consumers: 1 },
    { workers: 32, longest: 60_000 },
    { workers: 32, tenants: 1, latency: 1 },
    { workers: 32, tenants: 2_000 },
    { workers: 32, consumers: 4 },
    { workers: 32, latency: 5 },
    { workers: 32, tenants: 40 },
    { workers: 256, consumers: 1 },
    { workers: 256, consumers: 4 },
    { workers: 32 },
    { workers: 256, tenants: 2_000 },
  ],
}

const scale = (name, by, least, most = Number.POSITIVE_INFINITY) => ({
  name,
  next: (value) => Math.min(most, Math.max(least, Math.floor(value * by))),
})
/** `spread` is the longest item over the shortest. It and the phases are what make sharing hard. */
const SHRINKS = [
  { weight: 4, ...scale('tenants', 0.7, 2) },
  { weight: 4, ...scale('workers', 0.7, 1) },
  { weight: 2, ...scale('consumers', 0.7, 1) },
  { weight: 2, ...scale('longest', 0.5, 1) },
  { weight: 2, ...scale('longest', 2, 1, 60_000) },
  { weight: 1, ...scale('varied', 0.7, 2) },
  { weight: 1, ...scale('spread', 0.7, 1) },
  { weight: 0.3, ...scale('phases', 0.7, 1) },
]

export function workloadOf(seed) {
  const dice = new Dice(seed)
  const family = seed % QUIET_EVERY === 0 ? 'quiet' : 'share'
  const isLarge = seed >= LARGE.from && seed % LARGE.every === LARGE.at
  const budget = isLarge ? LARGE.budget : BUDGET
  const fixed = fixedFor(seed, family)
  let dimensions = { seed, family, ...DRAW[family](dice, isLarge), ...fixed }
  dimensions.varied = Math.min(dimensions.tenants, 40)
  let cost = costOf(build(dimensions))
  const allowed = SHRINKS.filter(({ name }) => !(name in fixed))
  for (let untried = allowed; cost > budget && untried.length > 0; ) {
    const shrink = dice.weighted(untried)
    const shrunk = { ...dimensions, [shrink.name]: shrink.next(dimensions[shrink.name]) }
    const shrunkCost = costOf(build(shrunk))
    // A step that saves next to nothing would only make the workload plainer.
    if (shrunkCost < 0.97 * cost) [dimensions, cost, untried] = [shrunk, shrunkCost, allowed]
    else untried = untried.filter((other) => other !== shrink)
  }
  return { ...build(dimensions), cost }
}

function build({ shortest, longest, spread, ...rest }) {
  return buildWorkload({
    ...rest,
    shortest: shortest ?? Math.ceil(longest / spread),
    longest: shortest ? shortest * spread : longest,
  })
}

function fixedFor(seed, family) {
  if (seed % CROWD.every === CROWD.at) return CROWD.fixed
  const turn = family === 'quiet' ? seed / QUIET_EVERY : seed
  return FIXED[family][turn % FIXED[family].length]
}

const DRAW = {
  share: (dice, isLarge) => ({
    tenants: dice.span(2, isLarge ? 2_000 : 40),
    workers: dice.span(isLarge ? 16 : 1, isLarge ? 256 : 40),
    consumers: dice.span(1, isLarge ? 8 : 4),
    latency: dice.span(1, 20),
    longest: dice.span(100, isLarge ? 600_000 : 60_000),
    spread: dice.span(3, isLarge ? 1_000 : 60),
    phases: dice.pick([1, 1, 2, 2, 3]),
  }),
  quiet: (dice) => ({
    tenants: dice.span(1, 2_000),
    consumers: dice.between(1, 4),
    latency: dice.between(1, 5),
    longest: dice.span(300, 60_000),
    spread: dice.span(1, 20),
    phases: 1,
  }),
}
