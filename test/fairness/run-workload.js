// Runs a workload on real connections and consumers, on the memory store and a virtual clock.
import { openQuick } from '../../dist/client/open-quick.js'
import { defineJob } from '../../dist/index.js'
import { openMemoryStore } from '../../dist/store/embedded/memory-store.js'
import { Dice } from '../simulation/world/dice.js'
import { Backlog, backlogsIn } from './backlog.js'
import { VirtualClock } from './clock.js'
import { handlerFor } from './handlers.js'
import { lengthOf, overheadOf } from './lengths.js'
import { QuietTenants } from './quiet-tenants.js'
import { slowStore } from './slow-store.js'

/** Resolves to each tenant's `runs`, the quiet tenants' `waits`, and the `warnings` logged. */
export function runWorkload(workload) {
  const run = new Run(workload)
  return run.clock.run(run.play())
}

class Run {
  clock = new VirtualClock()
  #store = openMemoryStore(this.clock)
  #workload
  #dice
  #jobs
  #quiet
  #states = new Map()
  #warnings = []
  #phase = 0

  constructor(workload) {
    this.#workload = workload
    this.#dice = new Dice(workload.seed)
    this.#jobs = new Map(workload.types.map(({ name }) => [name, defineJob(name)]))
    this.#quiet = new QuietTenants(workload, this.clock, this.#dice.fork())
  }

  /** Nothing is closed: once the clock stops, the whole run is garbage. */
  async play() {
    const { family, tenants, consumers, phases, phaseTime, latency } = this.#workload
    const slow = () => slowStore(this.#store, this.clock, latency)
    // The backlogs' producer has no latency, so a tenant never runs dry while it is topped up.
    const producer = await this.#connect(this.#store)
    await Promise.all(tenants.map((tenant) => this.#addTenant(producer, tenant)))
    await this.#beginPhase(0)
    const started = [
      ...Array.from({ length: consumers }, () => this.#consume(slow())),
      family === 'quiet' &&
        this.#connect(slow()).then((quick) => this.#quiet.send(quick, this.#jobs)),
    ]
    const played = async () => {
      for (let phase = 1; phase <= phases; phase++) {
        await this.clock.sleep(phase * phaseTime - this.clock.elapsed)
        if (phase < phases) await this.#beginPhase(phase)
      }
    }
    await Promise.all([...started, played()])
    const runs = tenants.map(({ name }) => this.#states.get(name).runs)
    return { runs, waits: this.#quiet.waits, warnings: this.#warnings }
  }

  #connect(store) {
    const warn = (fields, message) =>
      this.#warnings.push(`${message} ${fields.error?.message ?? ''}`)
    const log = { trace() {}, debug() {}, info() {}, warn, error: warn, child: () => log }
    return openQuick(
      new Map([['default', async () => store]]),
      { namespace: 'fairness', create: true, timeout: 10_000 },
      { clock: this.clock, random: this.#dice.fork().random, log },
    )
  }

  async #addTenant(producer, tenant) {
    const { name, weight, concurrency, rateLimit, jobs } = tenant
    const handle = producer.tenant(name)
    const round = jobs.flatMap(({ type }) => Array(type.size ?? 1).fill(this.#jobs.get(type.name)))
    const starts = jobs.map(() => 0)
    this.#states.set(name, { tenant, backlog: new Backlog(handle, round), starts, runs: [] })
    if (weight !== 1 || concurrency || rateLimit)
      await handle.configure({ weight, concurrency, rateLimit })
  }

  async #beginPhase(phase) {
    this.#phase = phase
    const backlogs = backlogsIn(this.#workload, phase)
    await Promise.all(
      Array.from(this.#states.values(), ({ tenant, backlog }) =>
        backlog.keep(backlogs[tenant.index]),
      ),
    )
  }

  async #consume(store) {
    const { types, workers, reserveFrac, leaseDuration, pollInterval } = this.#workload
    // Consumers that started together would stay in step for ever, as real ones never do.
    await this.clock.sleep(this.#dice.between(0, 200))
    const quick = await this.#connect(store)
    const handlers = types.map((type) =>
      handlerFor(this.#jobs.get(type.name), type, (item, payloads) => this.#work(item, payloads)),
    )
    await quick.consume({
      handlers,
      concurrency: workers,
      reserveFrac,
      leaseDuration,
      pollInterval,
    })
  }

  /** A length is chosen at the start, so a change midway also reaches the items that are waiting. */
  async #work(item, payloads) {
    const state = this.#states.get(item.tenant)
    if (state === undefined) return this.#quiet.work(payloads)
    const { tenant, backlog, starts, runs } = state
    const job = tenant.jobs.findIndex(({ type }) => type.name === item.type)
    const { type, lengths } = tenant.jobs[job]
    const length = lengthOf(lengths[this.#phase], tenant, starts[job]++)
    const start = this.clock.elapsed
    runs.push({ start, end: start + length + overheadOf(this.#workload, type) })
    await Promise.all([this.clock.sleep(length), backlog.take(payloads.length)])
  }
}
