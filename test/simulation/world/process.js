import { openQuick } from '../../../dist/client/open-quick.js'
import { Link } from './link.js'

export const NAMESPACE = 'simulation'
const EPOCH = Date.UTC(2030, 0, 1)

/**
 * One operating-system process, with its own clock and connection. Whatever it awaits comes back
 * through `after`, so that is where it is paused or killed.
 */
export class Process {
  isAlive = true
  isClosing = false
  /** Set once it has connected. */
  quick
  /** Its way to the external store, if the run has one. */
  external
  /** The options of its consumer, if it has one. */
  consumes
  /** The library's timers that have neither fired nor been cancelled. */
  timers = new Set()
  /** Until when the store is out of its reach. */
  cutUntil = 0
  /** Until when the store refuses its commits as too old. */
  laggingUntil = 0
  /** When a pause or a jump of its clock last kept it from being on time. */
  lateUntil = -1
  onExit
  #world
  #skew
  #peakTime = 0
  #pausedUntil = 0
  #fuse

  constructor(world, name) {
    this.#world = world
    this.#skew = world.skew
    this.name = name
    world.processes.push(this)
  }

  /** As in Node, a jump changes the time of day and leaves the timers alone. */
  clock = {
    now: () => EPOCH + this.#world.now + this.#skew,
    soon: (callback) => void this.after(0, callback),
    after: (delay, callback) => {
      const cancel = this.after(delay, () => {
        this.timers.delete(timer)
        callback()
      })
      const timer = { delay, cancel: () => this.timers.delete(timer) && cancel() }
      this.timers.add(timer)
      return timer
    },
  }

  /** The latest time that its clock has shown. */
  get latestTime() {
    return this.isAlive ? Math.max(this.#peakTime, this.clock.now()) : this.#peakTime
  }

  get isReady() {
    return this.isAlive && !this.isClosing && this.quick !== undefined
  }

  /** Returns a function that cancels the callback. */
  after(delay, callback) {
    const { scheduler } = this.#world
    const deliver = () => {
      if (this.#fuse && --this.#fuse.awaits < 0) this.#fuse.blow()
      if (!this.isAlive) return
      if (scheduler.now >= this.#pausedUntil) callback()
      else cancel = scheduler.after(this.#pausedUntil - scheduler.now, deliver)
    }
    let cancel = scheduler.after(delay, deliver)
    return () => cancel()
  }

  /** The app's own wait, which is not among the library's timers. */
  sleep(delay) {
    return new Promise((resolve) => this.after(delay, resolve))
  }

  async connect() {
    const { plan, dice, servers, depot } = this.#world
    const { shards, timeout, homes, formatVersion } = plan
    // Processes need not list the clusters in the same order.
    const listed = dice.chance(0.3) ? servers.toReversed() : servers
    this.quick = await openQuick(
      new Map(
        listed.map((server) => [server.name, async () => new Link(this.#world, this, server)]),
      ),
      {
        namespace: NAMESPACE,
        create: true,
        shards,
        formatVersion,
        timeout,
        place: homes && ((name) => homes[name]),
      },
      { clock: this.clock, random: dice.fork().random, log: this.#logger() },
    )
    this.external = depot && this.quick.external(depot.connect(this))
  }

  async close(timeout) {
    this.isClosing = true
    this.#world.trace(this, `closes within ${timeout}ms`)
    const closed = this.quick.close({ timeout })
    this.#world.emit('close', this, { timeout, closed })
    await closed
    this.#world.trace(this, 'has closed')
    this.#exit()
  }

  /** Nothing more is delivered to it. A commit that it has sent may still arrive. */
  kill() {
    this.#peakTime = this.latestTime
    this.isAlive = false
    this.#exit()
  }

  /** Calls back in the middle of whatever it is doing, some awaits from now. */
  interruptAfter(awaits, callback) {
    const blow = () => {
      this.#fuse = undefined
      if (this.isAlive) callback()
    }
    this.#fuse = { awaits, blow }
  }

  pause(duration) {
    this.#pausedUntil = Math.max(this.#pausedUntil, this.#world.now + duration)
    this.lateUntil = Math.max(this.lateUntil, this.#pausedUntil)
    this.#world.disturbFor(duration)
  }

  cutOff(duration) {
    this.cutUntil = Math.max(this.cutUntil, this.#world.now + duration)
    this.#world.disturbFor(duration)
  }

  moveClock(by) {
    this.#peakTime = this.latestTime
    this.#skew += by
    if (by !== 0) this.lateUntil = Math.max(this.lateUntil, this.#world.now)
  }

  #exit() {
    this.onExit?.()
    this.onExit = undefined
  }

  #logger() {
    const write = (fields, message) => {
      if (!this.isAlive) return
      this.#world.trace(this, `logs "${message}" ${fields.id ?? ''} ${fields.error?.name ?? ''}`)
      this.#world.emit('log', this, fields, message)
    }
    const log = { trace() {}, debug() {}, info() {}, warn: write, error: write, child: () => log }
    return log
  }
}
