import { pack } from 'fdb-tuple'
import { NAMESPACE } from '../world/process.js'
import { decodeKey, decodeValue } from './decode-row.js'
import { movesBetween, TenantView } from './tenant-view.js'

/** The store's own records, and the many keys that no check reads: heartbeats and commit markers. */
const IGNORED = [
  '\xff',
  ...[4, 5].map((part) => pack(['quick', NAMESPACE, part]).toString('latin1')),
]

/** What is committed, decoded key by key as the server applies it. */
export class Mirror {
  /** By tenant, its latest view. */
  views = new Map()
  /** The row of the namespace's settings, if there is one. */
  defaults
  #world
  #rows = new Map()

  constructor(world) {
    this.#world = world
  }

  view(tenant) {
    return this.views.get(tenant) ?? new TenantView(tenant, [])
  }

  get items() {
    return [...this.views.values()].flatMap(({ name, items }) =>
      Array.from(items.values(), (item) => ({ ...item, tenant: name })),
    )
  }

  /** `written` maps each key to its new value, or to undefined. */
  apply(process, written) {
    const step = this.#world.scheduler.steps
    const touched = new Set()
    for (const [key, bytes] of written) {
      if (IGNORED.some((prefix) => key.startsWith(prefix))) continue
      const { kind, tenant, zone, parts } = decodeKey(key)
      if (!kind) this.#world.fail('format', `an unknown key: ${JSON.stringify(key)}`)
      const value = bytes && decodeValue(kind, parts, bytes)
      const row = { kind, tenant, zone, parts, value, writer: process, step }
      if (kind === 'defaults') this.defaults = row
      if (tenant === undefined) continue
      if (!this.#rows.has(tenant)) this.#rows.set(tenant, new Map())
      if (bytes) this.#rows.get(tenant).set(key, row)
      else this.#rows.get(tenant).delete(key)
      touched.add(tenant)
    }
    for (const tenant of touched) this.#publish(process, tenant)
  }

  #publish(process, tenant) {
    const before = this.view(tenant)
    const after = new TenantView(tenant, [...this.#rows.get(tenant).values()])
    const moves = movesBetween(before, after)
    this.views.set(tenant, after)
    this.#world.trace(process, `commits ${tenant}: ${describe(after, moves, process.clock.now())}`)
    for (const flaw of after.flaws) this.#world.fail('items', `${tenant}: ${flaw}`)
    if (this.#world.failures.size === 0)
      this.#world.emit('change', { process, before, after, moves })
  }
}

/** Times are shown from the committing process's present. */
function describe(view, moves, now) {
  const stateOf = ({ where, lease, vestsAt }) =>
    where === 'dead' ? where : `${where}@${(lease?.expiresAt ?? vestsAt) - now}`
  const pointer = view.one('pointer')?.value
  const turns = pointer?.turns.map(({ type, vestsAt }) => `${type || 'chores'}@${vestsAt - now}`)
  return [
    ...moves.map(({ serial, to }) => `#${serial} ${to ? stateOf(to) : 'gone'}`),
    pointer ? `pointer [${turns.join(' ')}]${pointer.held ? ' held' : ''}` : 'no pointer',
    ...(view.one('note') ? ['note'] : []),
  ].join(', ')
}
