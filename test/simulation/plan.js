const TENANTS = ['acme', 'birch', 'cedar', 'dune', 'elm']
const CLUSTERS = ['east', 'west', 'north']
const FEATURES = [
  'unique',
  'ordered',
  'expiry',
  'waits',
  'results',
  'batches',
  'flows',
  'schedules',
  'archives',
]

/** The options of one run. They are far smaller than the defaults, so that rare paths are common. */
export function drawPlan(dice) {
  // Half of the runs have none, so that the core gets runs to itself.
  const featureShare = dice.pick([0, 0, 0, 0.25, 0.4, 0.8])
  const has = Object.fromEntries(FEATURES.map((name) => [name, dice.chance(featureShare)]))
  const drawKeep = () => (has.results && dice.chance(0.7) ? dice.span(10, 1_000) : undefined)
  const jobs = {
    mail: { ...drawJob(dice), keep: drawKeep(), batchSize: has.batches && dice.between(2, 4) },
    report: { ...drawJob(dice, { discard: dice.chance(0.5) }), keep: drawKeep() },
    credit: { ...drawJob(dice), keep: drawKeep(), isTransactional: true },
  }
  const clusters = CLUSTERS.slice(0, dice.chance(0.2) ? dice.pick([2, 2, 3]) : 1)
  const tenants = TENANTS.slice(0, dice.pick([1, 1, 2, 3, 5]))
  const locals = clusters.filter(() => dice.chance(0.12)).map((cluster) => `@local:${cluster}`)
  const external = dice.chance(0.13) ? drawExternal(dice) : undefined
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
    clusters,
    /** How many rows a mover carries in one step. */
    pageRows: dice.pick([3, 8, 2_000]),
    tenants: [...tenants, ...locals],
    /** Where `place` puts each tenant, if the app has one. */
    homes:
      clusters.length > 1 && dice.chance(0.6)
        ? Object.fromEntries(tenants.map((tenant) => [tenant, dice.pick(clusters)]))
        : undefined,
    external,
    has,
    jobs,
    enqueuedTypes: dice.chance(0.3) ? [dice.pick(types)] : types,
    producers: dice.between(1, 2),
    consumers: drawFleet(dice, types).map((handled) => drawConsumer(dice, handled)),
    /** The format in which the namespace is created. An operator may upgrade it. */
    formatVersion: dice.pick([1, 2, 2, 2]),
  }
}

function drawExternal(dice) {
  const leasesItems = dice.chance(0.6)
  return { ...drawJob(dice), leasesItems, isTransactional: leasesItems && dice.chance(0.5) }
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
    minInactive: dice.pick([0, 0, 20, 100, 500, 3_000]),
    ...dice.someOf(rarer, 0.2),
  }
}

export function drawRate(dice) {
  return { max: dice.between(1, 3), per: dice.span(30, 200), burst: dice.between(1, 3) }
}
