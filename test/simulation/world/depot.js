import { MemoryExternalDatabase } from '../../support/memory-external-store.js'
import { fault } from './landmarks.js'

const LONGEST_OUTAGE = 1_000

const SLOW_CALL = fault('delayed call to the external store', 0.15)
const STALE_SURVEY = fault('external enqueue while a visit reads the store', 0.4)
const FAILED_CALL = fault('failed call to the external store', 0.04)
const LOST_ANSWER = fault('lost answer from the external store', 0.04)
const LOST_NEWS = fault('lost notification from the external store', 0.6)
const CRASH = fault('crash between the two steps of an external enqueue', 0.2)
const OUTAGE = fault('outage between the two steps of an external enqueue', 0.5)

export const CONNECTION_LOST = new Error('The connection to the external store was lost')

/** The external store, with a network before it. Its items are called parcels, to tell them apart. */
export class Depot {
  /** By serial number, what the apps know of each parcel. */
  parcels = new Map()
  #world

  constructor(world) {
    this.#world = world
    this.database = new MemoryExternalDatabase({ leasesItems: world.plan.external.leasesItems })
  }

  /** By serial number, the rows that the store has now. */
  get stored() {
    const rows = [...this.database.items.values()].flatMap((items) => [...items.values()])
    return new Map(rows.map((row) => [JSON.parse(Buffer.from(row.payload)).serial, row]))
  }

  connect(process) {
    const world = this.#world
    const store = this.database.connect({
      before: () => this.#travel(process, FAILED_CALL),
      after: async (name, tenant) => {
        world.emit('external', process)
        if (name === 'insert') this.#comeBetweenSteps(process)
        if (name === 'survey' && process.isAlive && world.strikes(STALE_SURVEY, process)) {
          world.emit('surveying', tenant)
          await process.sleep(world.dice.between(5, 40))
        }
        await this.#travel(process, LOST_ANSWER)
      },
    })
    const listen = (onNews, signal) => {
      const tell = () => signal.aborted || onNews()
      return store.outbox.listen(() => {
        if (process.isAlive && !world.strikes(LOST_NEWS, process)) process.after(1, tell)
      }, signal)
    }
    return { ...store, outbox: { ...store.outbox, listen } }
  }

  #comeBetweenSteps(process) {
    const world = this.#world
    const { timeout } = world.plan
    if (world.strikes(CRASH, process)) process.kill()
    else if (timeout <= LONGEST_OUTAGE && world.strikes(OUTAGE, process))
      process.cutOff(2 * timeout)
  }

  async #travel(process, loss) {
    const world = this.#world
    const { dice, plan } = world
    const strikes = (fault) => process.isAlive && world.strikes(fault, process)
    const holdUp = strikes(SLOW_CALL) ? dice.span(2, plan.longestDelay) : 0
    const isLost = strikes(loss)
    world.disturbFor(holdUp)
    await process.sleep(holdUp + dice.between(0, plan.latency))
    if (isLost) throw CONNECTION_LOST
  }
}
