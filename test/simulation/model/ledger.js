import { QuickError } from '../../../dist/index.js'

/** What the apps themselves know: what they asked for, what they were told, and what they ran. */
export class Ledger {
  /** By serial number, which each item carries in its payload. */
  items = new Map()
  calls = []
  runs = []
  #world

  constructor(world) {
    this.#world = world
  }

  /** An item that is about to be enqueued. */
  newItem(fields) {
    const item = { serial: this.items.size + 1, priority: 0, delay: 0, runs: [], ...fields }
    this.items.set(item.serial, item)
    return item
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

export function mayCommit({ outcome }) {
  return outcome === 'open' || outcome === 'unknown'
}
