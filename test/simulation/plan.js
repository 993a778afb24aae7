const TENANTS = ['acme', 'birch', 'cedar', 'dune', 'elm']

/** The options of one run. They are far smaller than the defaults, so that rare paths are common. */
export function drawPlan(dice) {
  const jobs = {
    mail: drawJob(dice),
    report: drawJob(dice, { discard: dice.chance(0.5) }),
    credit: { ...drawJob(dice), isTransactional: true },
  }
  const types = Object.keys(jobs)
  return {
    /** How long the apps and the faults go on, and how many things they do in that time. */
    storm: dice.span(300, 2_500),
    actions: dice.between(8, 28),
    /** The share of the kinds of fault that this run has. */
    faultShare: dice.pick([0, 0.15, 0.3, 0.3, 0.5, 0.8]),
    latency: dice.pick([0, 1, 3]),
    longestDelay: dice.pick([50, 200, 200, 1_000]),
    /** True is like FoundationDB, and false like the embedded store. */
    losesCommitResults: dice.chance(0.8),
    timeout: dice.pick([150, 1_000, 10_000]),
    shards: dice.pick([1, 1, 2, 4]),
    tenants: TENANTS.slice(0, dice.pick([1, 1, 2, 3, 5])),
    jobs,
    enqueuedTypes: dice.chance(0.3) ? [dice.pick(types)] : types,
    producers: dice.between(1, 2),
    consumers: drawFleet(dice, types).map((handled) => drawConsumer(dice, handled)),
  }
}

function drawJob(dice, retry) {
  return {
    timeout: dice.span(100, 1_500),
    retry: {
      maxAttempts: dice.between(1, 4),
      inline: dice.pick([0, 0, 1]),
      backoff: { initial: dice.pick([0, 10, 100]), max: 300 },
      ...retry,
    },
  }
}

/** The types that each consumer handles. Between them they handle all. */
function drawFleet(dice, types) {
  const isMixed = dice.chance(0.5)
  const fleet = Array.from({ length: dice.pick([1, 2, 2, 3]) }, () =>
    isMixed ? [dice.pick(types)] : types,
  )
  for (const type of types) if (!fleet.flat().includes(type)) dice.pick(fleet).push(type)
  return fleet
}

function drawConsumer(dice, types) {
  const drawLimits = () =>
    dice.someOf({ concurrency: dice.between(1, 2), rateLimit: drawRate(dice) }, 0.12)
  const rarer = {
    reserveFrac: 0.5,
    maxHeldBytes: dice.pick([1, 3_000]),
    managers: 1,
    peekMax: dice.between(1, 2),
    selectionFrac: dice.pick([0.02, 0.5, 1]),
    selectionMax: dice.between(1, 2),
    dequeueMax: dice.between(1, 2),
    pollInterval: 250,
  }
  return {
    types,
    handlerLimits: Object.fromEntries(types.map((type) => [type, drawLimits()])),
    concurrency: dice.pick([1, 2, 4, 16]),
    leaseDuration: dice.span(200, 1_200),
    abortGrace: dice.pick([0, 20, 300]),
    minInactive: dice.pick([0, 0, 20, 100, 500]),
    ...dice.someOf(rarer, 0.2),
  }
}

export function drawRate(dice) {
  return { max: dice.between(1, 3), per: dice.span(30, 200), burst: dice.between(1, 3) }
}
