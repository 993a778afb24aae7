import { QuickError } from '../../../dist/index.js'

const TRANSFERS = ['moveTo', 'moveAllTo', 'export', 'import', 'delete']

/** What the apps themselves know: what they asked for, what they were told, and what they ran. */
export class Ledger {
  /** By serial number, which each item carries in its payload. */
  items = new Map()
  calls = []
  runs = []
  /** By name, which no two share. */
  schedules = new Map()
  #world

  constructor(world) {
    this.#world = world
  }

  /** Whether any call may have closed a tenant. */
  get hasTransfers() {
    return this.calls.some(({ kind }) => TRANSFERS.includes(kind))
  }

  /** An item that is about to be enqueued. */
  newItem(fields) {
    const item = { serial: this.items.size + 1, priority: 0, delay: 0, runs: [], ...fields }
    this.items.set(item.serial, item)
    return item
  }

  /** The serial number of a schedule's occurrence, which it gets when it is first seen. */
  occurrence(tenant, id) {
    const [, name, time, isManual] = /^q_schedule_(.*)@(.*Z)(_manual)?$/.exec(id) ?? []
    const schedule = this.schedules.get(name)
    if (schedule === undefined) return undefined
    const { type, behaviour, occurrences, options } = schedule
    const orderKey = options.overlap === 'skip' ? name : undefined
    const fields = { tenant, type, id, behaviour, orderKey, schedule, isManual, enqueuedAt: 0 }
    if (!occurrences.has(id)) occurrences.set(id, this.newItem({ ...fields, at: Date.parse(time) }))
    return occurrences.get(id).serial
  }

  /**
   * Records a call to the library. Its `outcome` stays `open` if the process dies first, and
   * otherwise becomes `done`, `refused` (nothing was written) or `unknown`.
   */
  async call(process, request, perform) {
    const world = this.#world
    const { kind, tenant = '', id = '', items = [] } = request
    const call = { ...request, items, process, number: this.calls.length + 1, outcome: 'open' }
    call.label = [kind, tenant, id, ...items.map(({ serial }) => `#${serial}`)]
      .filter(Boolean)
      .join(' ')
    call.startedAt = world.scheduler.steps
    for (const item of items) item.call = call
    this.calls.push(call)
    world.trace(process, `> ${call.label} ${request.change ? JSON.stringify(request.change) : ''}`)
    world.emit('call', call)
    try {
      call.result = await perform(call)
      call.outcome = 'done'
    } catch (error) {
      call.error = error
      call.outcome = error?.code === 'COMMIT_UNKNOWN' ? 'unknown' : 'refused'
    }
    const answer = call.error instanceof QuickError ? call.error.code : call.outcome
    world.trace(
      process,
      `< ${call.label}: ${typeof call.result === 'boolean' ? call.result : answer}`,
    )
    world.emit('return', call)
    return call
  }

  /** The call that may be behind a commit of this process, among those that match. */
  callBehind(process, matches) {
    return this.calls.findLast(
      (call) => call.process === process && mayCommit(call) && matches(call),
    )
  }

  startRun(process, item, fields) {
    const world = this.#world
    const run = { ...fields, process, item, startedAt: world.scheduler.steps, outcome: 'open' }
    item.runs.push(run)
    this.runs.push(run)
    world.trace(process, `runs #${item.serial} (${item.behaviour}), attempt ${run.info.attempt}`)
    world.emit('run', run)
    return run
  }

  endRun(run, outcome) {
    run.outcome = outcome
    this.#world.trace(run.process, `#${run.item.serial} ${outcome}`)
  }

  /** The runs that can have been under this lease. */
  runsUnder(lease, serial) {
    return this.items
      .get(serial)
      .runs.filter(({ process, startedAt }) => process === lease.owner && startedAt > lease.takenAt)
  }
}

/** Whether an enqueue of this item must create it, and cannot find another in its place. */
export function isCertain({ id, unique }) {
  return !id && !unique
}

export function mayCommit({ outcome }) {
  return outcome === 'open' || outcome === 'unknown'
}
