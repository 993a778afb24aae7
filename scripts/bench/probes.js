// Measures from inside a process what its public API does not tell.
import { now } from './measure.js'
import { importRelease } from './releases.js'

const READS = new Set(['get', 'getRange'])
const WRITES = new Set(['set', 'clear', 'clearRange', 'add', 'max', 'compareAndClear'])

/** Counts every attempt's operations in this process, from now on. */
export async function countOperations(release) {
  const { Database } = await importRelease(release, 'store/database.js')
  const counts = { commits: 0, reads: 0, writes: 0 }
  const counted = (attempt) =>
    new Proxy(attempt, {
      get(target, name) {
        if (name === 'commit') counts.commits++
        if (READS.has(name)) counts.reads++
        if (WRITES.has(name)) counts.writes++
        return typeof target[name] === 'function' ? target[name].bind(target) : target[name]
      },
    })
  const seen = new WeakSet()
  const { read } = Database.prototype
  // Every connection starts by reading its namespace, which leads to its store.
  Database.prototype.read = function (...args) {
    const { store } = this
    const begin = store.begin.bind(store)
    if (!seen.has(store)) store.begin = (options) => counted(begin(options))
    seen.add(store)
    return read.apply(this, args)
  }
  return counts
}

/** For each visit that takes items: the milliseconds since its turn vested, or else its first item did. */
export async function recordPointerWaits(release) {
  const folder = release === 'first' ? 'consumer' : 'consumer/manager'
  const { ManagerPool } = await importRelease(release, `${folder}/manager-pool.js`)
  const waits = []
  const { visit } = ManagerPool.prototype
  ManagerPool.prototype.visit = async function (request) {
    const result = await visit.call(this, request)
    const [first] = result?.items ?? []
    const due = request.turns.find(({ type }) => type === first?.type) ?? first
    if (first) waits.push({ at: now(), wait: Date.now() - due.vestsAt })
    return result
  }
  return waits
}
