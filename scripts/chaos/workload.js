import { connect } from 'fdb-quick'
import { audit, describeBreaches } from './audit.js'
import { ProcessGroup } from './crew.js'
import { TENANTS, takeEffects } from './jobs.js'
import { Ledger } from './ledger.js'

const STALLED_AFTER = 30_000

/** Producers and consumers on one store, and the reckoning once the faults are over. */
export class Workload {
  crew
  #stage
  #url
  #ledger
  #quick

  /** `orders` go to every process. */
  constructor(stage, url, orders = {}) {
    const journals = stage.folder('journals')
    this.#stage = stage
    this.#url = url
    this.#ledger = new Ledger(journals)
    this.crew = new ProcessGroup(stage, { url, journals, ...orders })
  }

  get ledger() {
    return this.#ledger.catchUp()
  }

  /** Two producers, which together aim at `rate` items a second. */
  produce(rate) {
    for (let i = 0; i < 2; i++) this.crew.start({ role: 'producer', rate: rate / 2 })
  }

  consume(orders = {}) {
    for (let i = 0; i < 2; i++) this.crew.start({ role: 'consumer', ...orders })
  }

  async start(rate) {
    this.produce(rate)
    this.consume()
    await this.crew.ready()
  }

  acknowledged(items) {
    return this.#stage.until(`${items} items`, () => this.ledger.acknowledged >= items)
  }

  /** Waits for proof that the producers are getting through. */
  progress() {
    return this.acknowledged(this.ledger.acknowledged + 1_000)
  }

  /** This process's own connection, which is not opened before it is needed. */
  async connection() {
    if (this.#quick === undefined) {
      const opening = connect(this.#url, { create: false, timeout: '60s' })
      this.#quick = opening
      this.#stage.defer(() => opening.then((quick) => quick.close({ timeout: 0 })).catch(() => {}))
    }
    return this.#quick
  }

  async collectEffects() {
    const quick = await this.connection()
    for (const name of TENANTS) {
      for await (const effect of takeEffects(quick.tenant(name))) this.#ledger.ran(...effect)
    }
  }

  /** Ends the enqueues, lets the consumers empty the queue, and audits the result. */
  async drain() {
    await this.crew.dismiss('producer')
    const quick = await this.connection()
    await this.#untilEmpty(quick)
    await this.crew.dismiss('consumer')
    const { problems } = await quick.verify()
    for (const { kind, tenant, message } of problems.slice(0, 5))
      this.#stage.problems.push(`verify() found ${kind} for ${tenant}: ${message}`)
    await this.collectEffects()
    return audit(this.ledger)
  }

  /** Drains, and fails the run for any breach, or any error whose code is not `tolerated`. */
  async finish(tolerated = []) {
    const stage = this.#stage
    const { breaches, figures } = await this.drain()
    const { errors, remarks } = this.ledger
    Object.assign(stage.figures, figures)
    for (const [kind, items] of Object.entries(breaches)) stage.figures[kind] = items.length
    stage.figures.errors = Object.fromEntries([...errors].map(([code, { count }]) => [code, count]))
    stage.figures.remarks = Object.fromEntries(remarks)
    stage.problems.push(...describeBreaches(breaches))
    for (const [code, { message }] of errors)
      stage.expect(tolerated.includes(code), `A call failed with ${code}: ${message}`)
  }

  /** Gives up on a queue that has stalled, since the audit will then say what is missing. */
  async #untilEmpty(quick) {
    const startedAt = Date.now()
    let latest = {}
    await this.#stage.until('the queue to drain', async () => {
      const { total, dead } = await quick.stats()
      if (dead > 0) await this.#revive(quick)
      const left = total + dead
      if (left !== latest.left) latest = { left, at: Date.now() }
      return left === 0 || Date.now() - latest.at > STALLED_AFTER
    })
    this.#stage.expect(latest.left === 0, `The queue stalled with ${latest.left} items counted`)
    this.#stage.figures.drainSeconds = Math.round((Date.now() - startedAt) / 100) / 10
  }

  /** An item that was in hand at five kills is set aside as dead. That is kept, and not lost. */
  async #revive(quick) {
    for await (const { tenant: name, dead } of quick.tenants()) {
      const tenant = quick.tenant(name)
      for (const { id } of dead > 0 ? await tenant.peek({ state: 'dead', limit: 1_000 }) : []) {
        if (await tenant.retry(id)) this.#stage.count('revived')
      }
    }
  }
}
