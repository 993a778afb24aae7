import { pack } from 'fdb-tuple'
import { NAMESPACE } from '../world/process.js'
import { isArchive } from './archives.js'
import { decodeKey, decodeValue } from './decode-row.js'
import { recordEndings } from './endings.js'
import { movesBetween, TenantView } from './tenant-view.js'

/** The store's own records, and the many keys that no check reads: heartbeats and commit markers. */
const IGNORED = [
  '\xff',
  ...[4, 5].map((part) => pack(['quick', NAMESPACE, part]).toString('latin1')),
]

/** What is committed, decoded key by key as the servers apply it. */
export class Mirror {
  /** By tenant, its latest view in the cluster where it lives, or last lived. */
  views = new Map()
  /** By cluster and tenant, the latest view of what that cluster has. */
  copies = new Map()
  /** By cluster, the row of the namespace's settings, if there is one. */
  defaults = new Map()
  /** By key, the rows that are kept for the external store's tenants. */
  externalRows = new Map()
  /** By cluster and key, the tenants of each reminder. */
  #reminders = new Map()
  #world
  /** By cluster and tenant, and then by key. */
  #rows = new Map()

  constructor(world) {
    this.#world = world
  }

  view(tenant) {
    return this.views.get(tenant) ?? new TenantView(tenant, undefined, [])
  }

  get items() {
    return [...this.views.values()].flatMap(({ name, items }) =>
      Array.from(items.values(), (item) => ({ ...item, tenant: name })),
    )
  }

  isReminded({ cluster, name }) {
    const stored = name.startsWith('@local') ? '@local' : name
    return [...this.#reminders].some(
      ([place, tenants]) => place.startsWith(`${cluster} `) && tenants.includes(stored),
    )
  }

  get reminderCount() {
    return this.#reminders.size
  }

  /** `written` maps each key to its new value, or to undefined. */
  apply(process, cluster, written) {
    const world = this.#world
    const step = world.scheduler.steps
    const byTenant = new Map()
    const external = []
    let hasClearedReminder = false
    for (const [key, bytes] of written) {
      if (IGNORED.some((prefix) => key.startsWith(prefix))) continue
      const { kind, tenant: stored, zone, parts, isContent, isExternal } = decodeKey(key)
      if (!kind) world.fail('format', `an unknown key: ${JSON.stringify(key)}`)
      const tenant = stored === '@local' ? `@local:${cluster}` : stored
      const value = bytes && decodeValue(kind, parts, bytes)
      const row = { key, bytes, kind, tenant, zone, parts, isContent, value, writer: process, step }
      if (kind === 'defaults') this.defaults.set(cluster, row)
      if (kind === 'reminder' && value) this.#reminders.set(`${cluster} ${key}`, value)
      else if (kind === 'reminder')
        hasClearedReminder = this.#reminders.delete(`${cluster} ${key}`) || hasClearedReminder
      if (tenant === undefined) continue
      if (isExternal) {
        store(this.externalRows, row)
        if (bytes || kind !== 'turn')
          external.push(
            `${tenant}: ${bytes ? '' : 'no '}${kind}${kind === 'turn' ? ` ${value.type || 'chores'}@${value.vestsAt - process.clock.now()}` : ''}`,
          )
      } else if (byTenant.has(tenant)) byTenant.get(tenant).push(row)
      else byTenant.set(tenant, [row])
    }
    for (const [tenant, rows] of byTenant) this.#update(process, cluster, tenant, rows)
    if (hasClearedReminder) world.emit('reminders', process)
    if (external.length > 0) world.trace(process, `commits external ${external.join(', ')}`)
    if (world.depot) world.emit('external', process)
  }

  #update(process, cluster, tenant, written) {
    const world = this.#world
    const place = `${cluster} ${tenant}`
    if (!this.#rows.has(place)) this.#rows.set(place, new Map())
    const rows = this.#rows.get(place)
    for (const row of written) store(rows, row)
    const before = this.copies.get(place) ?? new TenantView(tenant, cluster, [])
    // A row that has been carried over is still the work of whoever first wrote it.
    if (before.state === 'away') {
      for (const row of this.view(tenant).rows)
        if (row.isContent && rows.get(row.key)?.bytes.equals(row.bytes)) rows.set(row.key, row)
    }
    const after = new TenantView(tenant, cluster, [...rows.values()], (id) =>
      world.ledger.occurrence(tenant, id),
    )
    this.copies.set(place, after)
    if (after.state !== before.state && after.one('fence'))
      world.trace(process, `commits ${tenant}: ${after.state} in ${cluster}`)
    world.emit('copy', { process, before, after, written })
    if (after.state !== 'away' && !isArchive(tenant)) this.#publish(process, after)
  }

  #publish(process, after) {
    const world = this.#world
    const before = this.view(after.name)
    const change = { process, before, after, moves: movesBetween(before, after) }
    this.views.set(after.name, after)
    const summary = describe(after, change.moves, process.clock.now())
    world.trace(process, `commits ${after.name}: ${summary}`)
    for (const flaw of after.flaws) world.fail('items', `${after.name}: ${flaw}`)
    if (world.failures.size > 0) return
    recordEndings(world, change)
    world.emit('change', change)
  }
}

function store(rows, row) {
  // A renewal rewrites a compact lease's items, which are still those of whoever took the lease.
  const items = row.value?.compact?.items
  if (items) row.firstWritten = rows.get(row.key)?.firstWritten ?? { ...row, value: items }
  if (row.bytes) rows.set(row.key, row)
  else rows.delete(row.key)
}

/** Times are shown from the committing process's present. */
function describe(view, moves, now) {
  const stateOf = ({ where, lease, vestsAt }) =>
    where === 'dead'
      ? where
      : vestsAt - now > 1e12
        ? 'blocked'
        : `${where}@${(lease?.expiresAt ?? vestsAt) - now}`
  const pointer = view.one('pointer')?.value
  const turns = pointer?.turns.map(({ type, vestsAt }) => `${type || 'chores'}@${vestsAt - now}`)
  return [
    ...moves.map(({ serial, to }) => `#${serial} ${to ? stateOf(to) : 'gone'}`),
    pointer ? `pointer [${turns.join(' ')}]${pointer.held ? ' held' : ''}` : 'no pointer',
    ...(view.one('note') ? ['note'] : []),
  ].join(', ')
}
