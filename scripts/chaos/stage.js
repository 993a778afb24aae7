import { chmodSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'

const POLL_INTERVAL = 100

/** One run of one scenario: its folder, its time limit, its findings and all that it must undo. */
export class Stage {
  figures = {}
  problems = []
  scale
  #folder = mkdtempSync(join(tmpdir(), 'quick-chaos-'))
  #ended = new AbortController()
  #undos = []
  #waitingFor = 'the scenario to end'

  constructor(scale) {
    this.scale = scale
    // One scenario looks in as another user.
    chmodSync(this.#folder, 0o755)
    this.defer(() => rmSync(this.#folder, { recursive: true, force: true, maxRetries: 5 }))
  }

  /** Aborts when the run is over, for whatever reason. */
  get signal() {
    return this.#ended.signal
  }

  async run(scenario, limit) {
    // Synchronous, so that it is complete even when a signal ends this process.
    const undo = () => this.#undos.splice(0).map((step) => step())
    process.prependListener('exit', undo)
    const overdue = this.sleep(limit).then(() => {
      throw new Error(`Out of time after ${limit / 1_000}s, waiting for ${this.#waitingFor}`)
    })
    try {
      await Promise.race([scenario(this), overdue])
    } catch (error) {
      this.problems.push((this.signal.reason ?? error).message)
    } finally {
      this.#ended.abort()
      while (this.#undos.length > 0) await this.#undos.shift()()
      process.off('exit', undo)
    }
  }

  /** Steps are undone in reverse. What one does after its first `await` is skipped on an exit. */
  defer(step) {
    this.#undos.unshift(step)
  }

  folder(name) {
    const path = join(this.#folder, name)
    mkdirSync(path)
    return path
  }

  scaled(amount, least = 1) {
    return Math.max(least, Math.round(amount * this.scale))
  }

  count(figure, amount = 1) {
    this.figures[figure] = (this.figures[figure] ?? 0) + amount
  }

  expect(holds, problem) {
    if (!holds) this.problems.push(problem)
  }

  /** Ends the run at once. */
  fail(problem) {
    this.#ended.abort(new Error(problem))
  }

  sleep(milliseconds) {
    return setTimeout(milliseconds, undefined, { signal: this.signal })
  }

  async until(what, condition) {
    this.#waitingFor = what
    while (!(await condition())) await this.sleep(POLL_INTERVAL)
    this.#waitingFor = `what follows ${what}`
  }
}
