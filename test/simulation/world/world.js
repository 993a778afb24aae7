import { EventEmitter } from 'node:events'
import { Ledger } from '../model/ledger.js'
import { Mirror } from '../model/mirror.js'
import { Depot } from './depot.js'
import { Scheduler } from './scheduler.js'
import { Server } from './server.js'

const POLL_INTERVAL = 25

/**
 * Everything in one seed's run. Workloads act on it, and checks listen to its events:
 *
 * - `step`: the scheduler has run an event.
 * - `attempt` (process): a transaction begins.
 * - `held-up` (process): a fault delays a commit on its way to the server.
 * - `change` ({ process, before, after, moves }): a commit has changed one tenant's keys.
 * - `copy` ({ process, before, after, written }): the same, for what one cluster has of a tenant,
 *   whether or not it lives there.
 * - `external` (process): the external store, or one of its pointers, may have changed.
 * - `call`, `return` (call): the app calls the library, and gets its answer.
 * - `run` (run): a handler starts.
 * - `delivery` (process, parcel): the handler of an external item starts, or its effect commits.
 * - `surveying` (tenant): a fault delays what the external store tells a visit.
 * - `log` (process, fields, message): the library logs a line.
 * - `close` (process, closing): the app closes a connection.
 */
export class World extends EventEmitter {
  scheduler = new Scheduler()
  mirror = new Mirror(this)
  ledger = new Ledger(this)
  /** Every process that has ever started. */
  processes = []
  /** The actions that have begun and not ended. */
  underWay = new Set()
  history = []
  reached = new Map()
  /** By check, its first complaint. All are of one step, since the first ends the run. */
  failures = new Map()
  /** Whether faults may strike. */
  isStormy = false
  isShuttingDown = false
  faultsInjected = 0
  /** When the last fault so far will have run its course. */
  disturbedUntil = 0
  /** What the clock of a new process is off by. */
  skew = 0
  #rates = new Map()

  constructor(dice, plan) {
    super()
    this.setMaxListeners(0)
    this.dice = dice
    this.plan = plan
    this.servers = plan.clusters.map((name) => new Server(this, name))
    this.depot = plan.external && new Depot(this)
  }

  get now() {
    return this.scheduler.now
  }

  /** The latest time that any process's clock has shown. */
  get latestTime() {
    return Math.max(...this.processes.map(({ latestTime }) => latestTime))
  }

  trace(process, text) {
    this.history.push(`${String(this.now).padStart(6)}  ${(process?.name ?? '').padEnd(12)}${text}`)
  }

  reach({ name }) {
    this.reached.set(name, (this.reached.get(name) ?? 0) + 1)
  }

  /** Has some process that is up carry out a workload's action. */
  async perform(act, tenant = this.dice.pick(this.plan.tenants)) {
    const process = this.dice.pick(this.processes.filter(({ isReady }) => isReady))
    if (process === undefined) return
    const action = { process, name: act.name }
    this.underWay.add(action)
    await process.sleep(0)
    if (process.isReady) await act(this, process, tenant)
    this.underWay.delete(action)
  }

  /** Each seed leaves some faults out, since one fault's noise can hide what another would show. */
  allows(fault) {
    if (!this.#rates.has(fault)) {
      const isOn = this.dice.chance(this.plan.faultShare)
      this.#rates.set(fault, isOn ? fault.rate * this.dice.pick([0.25, 1]) : 0)
    }
    return this.isStormy && this.#rates.get(fault) > 0
  }

  /** Decides whether a fault takes this opportunity. */
  strikes(fault, process) {
    const strikes = this.allows(fault) && this.dice.chance(this.#rates.get(fault))
    if (strikes) this.inject(fault, process)
    return strikes
  }

  inject(fault, process, detail = '') {
    this.faultsInjected++
    this.reach(fault)
    this.trace(process, `! ${fault.name} ${detail}`)
  }

  disturbFor(duration) {
    this.disturbedUntil = Math.max(this.disturbedUntil, this.now + duration)
  }

  /** Ends the run. It does not throw, because the library would catch that and carry on. */
  fail(check, message) {
    if (this.failures.has(check)) return
    this.failures.set(check, message)
    this.trace(undefined, `FAILED ${check}: ${message}`)
    this.scheduler.stop()
  }

  /** Waits until `outstanding` lists nothing, and fails the check if that takes too long. */
  async waitFor(check, limit, outstanding) {
    const deadline = this.now + limit
    while (outstanding().length > 0) {
      if (this.now >= deadline) this.fail(check, `after ${limit}ms: ${outstanding().join('; ')}`)
      await this.scheduler.sleep(POLL_INTERVAL)
    }
  }
}
