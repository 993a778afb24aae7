import { StoreError } from '../../../dist/store/store-error.js'
import { fault, rarePath } from './landmarks.js'

const MAX_TRANSACTION_AGE = 5_000
const LONGEST_BLACKOUT = 1_000

const SLOW_READ = fault('delayed read', 0.03)
const SLOW_COMMIT = fault('delayed commit', 0.4)
const SLOW_REPLY = fault('delayed reply to a commit', 0.1)
const FAILED_READ = fault('failed read', 0.01)
const TOO_OLD = fault('spurious too-old', 0.1)
const CONFLICT = fault('spurious conflict', 0.2)
const UNKNOWN_APPLIED = fault('unknown result, applied', 0.15)
const UNKNOWN_DROPPED = fault('unknown result, not applied', 0.1)
const UNKNOWN_LATE = fault('unknown result, still on its way', 0.1)
const BLACKOUT = fault('outage right after an unknown result', 0.25)
const CRASH_IN_COMMIT = fault('crash with a commit on its way', 0.02)
const REAL_CONFLICT = rarePath('transactions really conflict')
const TIMED_OUT = rarePath('a read or commit times out')
const FENCED = rarePath('a commit given up for lost arrives, and is refused')

/** What lies between one process and the server. Each message takes its own time, so they overtake. */
export class Network {
  #world
  #process
  #server

  constructor(world, process, server) {
    this.#server = server
    this.#world = world
    this.#process = process
  }

  /** How long a message that is sent now takes. `slowness` is the fault that may hold it up. */
  delay(slowness) {
    const world = this.#world
    const { dice, plan } = world
    const outage = Math.max(
      0,
      this.#process.cutUntil - world.now,
      this.#server.downUntil - world.now,
    )
    const holdUp = slowness && this.#strikes(slowness) ? dice.span(2, plan.longestDelay) : 0
    const delay = outage + holdUp + dice.between(0, plan.latency)
    if (outage + holdUp > 0) world.disturbFor(delay)
    if (holdUp > 0 && slowness === SLOW_COMMIT) world.emit('held-up', this.#process)
    return delay
  }

  read(result, timeout) {
    return new Promise((resolve, reject) => {
      const delay = this.delay(SLOW_READ)
      if (delay > timeout) this.#timeOut(timeout, () => reject(unavailable()))
      else if (this.#strikes(FAILED_READ)) this.#process.after(delay, () => reject(unavailable()))
      else this.#process.after(delay, () => resolve(result))
    })
  }

  /** Resolves to the server's verdict, if that gets back. */
  commit(commit, { timeout, readAt }) {
    return new Promise((resolve, reject) => {
      const process = this.#process
      if (!process.isAlive) return
      const { losesCommitResults } = this.#world.plan
      const delay = this.delay(SLOW_COMMIT)
      if (this.#strikes(CONFLICT)) return process.after(delay, () => resolve('conflict'))
      if (this.#world.now < process.laggingUntil || this.#strikes(TOO_OLD))
        return process.after(delay, () => resolve('too-old'))
      if (losesCommitResults && this.#loseResult(commit, delay, readAt))
        return process.after(delay, () => {
          if (timeout <= LONGEST_BLACKOUT && this.#strikes(BLACKOUT)) process.cutOff(timeout + 50)
          reject(unknownResult())
        })
      // A store that never loses a result withdraws a commit that has waited too long.
      if (!losesCommitResults && delay > timeout)
        return this.#timeOut(timeout, () => reject(unavailable()))

      const cancelTimeout =
        losesCommitResults && this.#timeOut(timeout, () => reject(unknownResult()))
      this.#send(commit, delay, readAt, (verdict) => {
        if (verdict === 'conflict') this.#world.reach(REAL_CONFLICT)
        process.after(this.delay(SLOW_REPLY), () => {
          if (cancelTimeout) cancelTimeout()
          resolve(verdict)
        })
      })
      if (this.#strikes(CRASH_IN_COMMIT)) process.kill()
    })
  }

  /** Says whether the result is lost, and if so decides what became of the commit. */
  #loseResult(commit, delay, readAt) {
    const world = this.#world
    if (this.#strikes(UNKNOWN_DROPPED)) return true
    if (this.#strikes(UNKNOWN_APPLIED)) {
      this.#send(commit, delay, readAt, () => {})
      return true
    }
    if (!this.#strikes(UNKNOWN_LATE)) return false
    const lateness = delay + world.dice.span(1, 500)
    world.disturbFor(lateness)
    this.#send(commit, lateness, readAt, (verdict) => verdict === 'conflict' && world.reach(FENCED))
    return true
  }

  #send(commit, delay, readAt, onVerdict) {
    const { scheduler } = this.#world
    scheduler.after(delay, () => {
      const isTooOld = scheduler.now - readAt > MAX_TRANSACTION_AGE
      const verdict = isTooOld ? 'too-old' : this.#server.commit(this.#process, commit)
      if (verdict !== 'committed') this.#world.trace(this.#process, `commit refused: ${verdict}`)
      onVerdict(verdict)
    })
  }

  #timeOut(timeout, callback) {
    return this.#process.after(timeout, () => {
      this.#world.reach(TIMED_OUT)
      callback()
    })
  }

  #strikes(fault) {
    return this.#process.isAlive && this.#world.strikes(fault, this.#process)
  }
}

const unavailable = () => new StoreError('unavailable', 'The store did not answer')
const unknownResult = () => new StoreError('unknown-result', 'The result of the commit was lost')
