/** Node drains microtasks between immediates, so a batch of them costs one turn of its loop. */
const STEPS_PER_TURN = 128

/** Virtual time. Events run one at a time, and each runs until all that it started is waiting. */
export class Scheduler {
  /** Milliseconds since the simulation began. No process can read this. */
  now = 0
  /** Orders what happens within one millisecond. */
  steps = 0
  /** The next event is last. */
  #events = []
  #isStopped = false

  /** Returns a function that cancels the event. */
  after(delay, action) {
    const event = { at: this.now + Math.max(0, Math.ceil(delay)), action }
    const events = this.#events
    events.splice(events.findLastIndex(({ at }) => at > event.at) + 1, 0, event)
    return () => {
      const index = events.indexOf(event)
      if (index !== -1) events.splice(index, 1)
    }
  }

  sleep(delay) {
    return new Promise((resolve) => this.after(delay, resolve))
  }

  /** Resolves once `stop` is called, or nothing is left to happen. */
  async run(afterStep) {
    const step = () => {
      const event = this.#isStopped ? undefined : this.#events.pop()
      if (event === undefined) return this.stop()
      this.now = event.at
      this.steps++
      event.action()
      afterStep()
    }
    while (!this.#isStopped) {
      for (let count = 0; count < STEPS_PER_TURN; count++) setImmediate(step)
      await new Promise((resolve) => setImmediate(resolve))
    }
  }

  stop() {
    this.#isStopped = true
  }
}
