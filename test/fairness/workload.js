// Fills in a workload of the given dimensions. A workload has phases of equal length. Between two,
// tenants come and go, and their items change.
import { Dice } from '../simulation/world/dice.js'
import { meanOf } from './lengths.js'
import { sharedWorkers, sharesIn, slotsOf } from './model.js'
import { longStretch, warmUpOf } from './stretches.js'

/** A transaction may last five seconds. */
const LONGEST_TRANSACTIONAL = 3_000
/** A phase is long for this part of its tenants. To suit the very last could take far longer. */
const CHECKED = 0.9
const QUIET_STRETCH = 15_000

/** Only the first `varied` tenants differ from the plainest, which keeps a crowd affordable. */
export function buildWorkload(dimensions) {
  const { seed, family, workers, consumers, latency, longest, phases, varied } = dimensions
  const dice = new Dice(~seed)
  const isQuiet = family === 'quiet'
  const reserveFrac = dice.pick([0.05, 0.05, 0.05, 0, 0.2])
  const workload = {
    seed,
    family,
    workers,
    consumers,
    latency,
    longest,
    phases,
    reserveFrac: isQuiet || workers < 16 ? 0.05 : reserveFrac,
    // Renewals and polls would be most of the cost of long items.
    leaseDuration: Math.max(10_000, longest),
    pollInterval: longest > 60_000 ? 10_000 : 1_000,
    types: typesOf(dice, dimensions),
  }
  const has = dice.someOf({ weights: true, limits: !isQuiet, tails: true, mixes: true }, 0.55)
  const even = sharedWorkers(workload) / dimensions.tenants
  workload.tenants = Array.from({ length: dimensions.tenants }, (_, index) => ({
    name: `t${index}`,
    index,
    ...(index < varied
      ? variedTenant(dice.fork(), workload, { ...dimensions, index, has, even })
      : plainTenant(workload)),
  }))
  if (isQuiet) workload.types.push({ name: 'quiet', kind: 'plain' })
  const stretch = isQuiet ? Math.max(QUIET_STRETCH, longest) : stretchOf(workload)
  return { ...workload, phaseTime: Math.ceil(warmUpOf(workload) + stretch) + 1 }
}

function typesOf(dice, { family, workers }) {
  const others = [
    { name: 'second', kind: 'plain' },
    { name: 'batch', kind: 'batch', size: dice.between(2, 10) },
    { name: 'transactional', kind: 'transactional' },
  ]
  const limited = [
    { name: 'isolated', kind: 'isolated' },
    {
      name: 'limited',
      kind: 'plain',
      concurrency: Math.ceil(workers * dice.pick([0.1, 0.25, 0.5])),
    },
  ]
  const choices = family === 'quiet' ? others : [...others, ...limited]
  return [{ name: 'plain', kind: 'plain' }, ...choices.filter(() => dice.chance(0.35))]
}

function plainTenant({ types, longest, phases }) {
  const lengths = Array(phases).fill({ least: Math.ceil(0.9 * longest), most: longest })
  return { weight: 1, isPresent: Array(phases).fill(true), jobs: [{ type: types[0], lengths }] }
}

/** The first two have the longest and the shortest items. The first stays, and is seldom limited. */
function variedTenant(dice, workload, { index, shortest, longest, phases, has, even }) {
  // Quick items are most of the cost, so fewer tenants have them.
  const drawLength = () => Math.max(dice.span(shortest, longest), dice.span(shortest, longest))
  const jobOf = (types, first = drawLength()) => {
    const lengths = [lengthsUpTo(dice, first, shortest, has)]
    while (lengths.length < phases) {
      const changed = lengthsUpTo(dice, drawLength(), shortest, has)
      lengths.push(dice.chance(0.4) ? changed : lengths.at(-1))
    }
    const fits = lengths.every(({ most }) => most <= LONGEST_TRANSACTIONAL)
    return {
      type: dice.pick(types.filter(({ kind }) => fits || kind !== 'transactional')),
      lengths,
    }
  }
  const unlimited = workload.types.filter((type) => !Number.isFinite(slotsOf(workload, type)))
  const mayBeLimited = index > 0 || dice.chance(0.2)
  const job = jobOf(mayBeLimited ? workload.types : unlimited, [longest, shortest][index])
  const moves = index > 0 && phases > 1 && dice.chance(0.4)
  const parity = dice.between(0, 1)
  const tenant = {
    weight: has.weights ? dice.pick([1, 1, 1, 2, 3, 5, 0.5]) : 1,
    isPresent: Array.from({ length: phases }, (_, phase) => !moves || phase % 2 === parity),
    jobs: [job],
  }
  // The model has limits only for tenants with one type, and for starts of one item.
  if (has.limits && mayBeLimited && job.type.kind !== 'batch' && dice.chance(0.4))
    return { ...tenant, ...limitOf(dice, even, meanOf(job.lengths[0])) }
  const others = unlimited.filter((type) => type !== job.type)
  if (has.mixes && unlimited.includes(job.type) && dice.chance(0.4)) {
    const second = jobOf(others)
    if (second.type) tenant.jobs.push(second)
  }
  return tenant
}

function lengthsUpTo(dice, most, shortest, { tails }) {
  if (tails && most >= 5 * shortest && dice.chance(0.5))
    return { least: Math.max(shortest, Math.ceil(most / 30)), most, isHeavyTailed: true }
  // Items of exactly one length end together, which is a hard case of its own.
  return { least: dice.chance(0.3) ? most : Math.ceil(0.7 * most), most }
}

/** Near an even share of the workers, so that some limits bind and some do not. */
function limitOf(dice, even, meanLength) {
  const workers = even * dice.pick([0.4, 0.7, 1.5])
  if (dice.chance(0.5)) return { concurrency: Math.ceil(workers) }
  const gap = meanLength / workers
  const max = Math.max(dice.pick([1, 3, 10]), Math.ceil(100 / gap))
  return { rateLimit: { max, per: Math.ceil(max * gap) } }
}

function stretchOf(workload) {
  const needed = Array.from(
    { length: workload.phases },
    (_, phase) => sharesIn(workload, phase).shares,
  )
    .flat()
    .filter((share) => share > 0)
    .map((share) => longStretch(workload, share))
    .sort((a, b) => a - b)
  return needed[Math.ceil(CHECKED * needed.length) - 1]
}
