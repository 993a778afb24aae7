// The storage format, written down a second time. Nothing here comes from the library but the
// compiled form of proto/*.proto, so a mistake in its keys or counts cannot cancel out.
import { unpack } from 'fdb-tuple'
import { quick as records } from '#records'

const NAMESPACE = ['namespace', 'defaults', 'tenant', 'topLevel', 'fleet', 'marker', 'external']
const TENANT = ['fence', 'settings', 'jobs', 'queue', 'data', 'app', 'feature']
const FEATURES = ['unique', 'line', 'expired', 'signals', 'result', 'flow', 'schedule']
const SIGNALS = ['unclaimed', 'waiter', 'wait']
const TOP_LEVEL = ['index', 'pointer', 'turn', 'note', 'signal', 'held', 'reminder']
const ZONE = [
  'counts',
  'item',
  'id',
  'leaseState',
  'leaseItems',
  'dead',
  'chunk',
  'remembered',
  'alarm',
]
const COUNTS = ['waiting', 'leased', 'dead', 'remembered', 'alarms']
const FENCES = ['away', 'open', 'closed']
const RESULTS = ['completed', 'dead', 'discarded', 'cancelled', 'expired']

/** What a key says: its `kind`, the `tenant` and `zone` if it has them, and its other `parts`. */
export function decodeKey(key) {
  return namespaceKey(unpack(Buffer.from(key, 'latin1')).slice(2))
}

function namespaceKey([section, ...parts]) {
  const kind = NAMESPACE[section]
  if (kind === 'external') return { ...externalKey(parts.slice(1)), isExternal: true }
  if (kind === 'tenant') return { ...tenantKey(parts), isContent: TENANT[parts[1]] !== 'fence' }
  if (kind !== 'topLevel') return { kind }
  const [place, ...rest] = parts
  const tenant = ['signal', 'reminder'].includes(TOP_LEVEL[place]) ? undefined : rest.pop()
  return { kind: TOP_LEVEL[place], tenant, parts: rest }
}

/** An external store has a namespace of its own within the directory's. */
function externalKey(parts) {
  const isLease = NAMESPACE[parts[0]] === 'external'
  return isLease ? { kind: 'pointerLease', tenant: parts[1], parts: [] } : namespaceKey(parts)
}

function featureKey([feature, ...parts]) {
  const kind = FEATURES[feature]
  return { kind: kind === 'signals' ? SIGNALS[parts.shift()] : kind, parts }
}

function tenantKey([tenant, section, ...parts]) {
  const kind = TENANT[section]
  if (kind === 'feature') return { ...featureKey(parts), tenant }
  if (kind !== 'jobs' && kind !== 'queue') return { kind, tenant, parts }
  const zone = kind === 'jobs' ? kind : parts.shift()
  return { kind: ZONE[parts.shift()], tenant, zone, parts }
}

export function decodeValue(kind, parts, value) {
  return VALUES[kind]?.(value, parts)
}

const VALUES = {
  fence(value) {
    const { state, transfer } = records.Fence.decode(value)
    return { state: FENCES[state], transfer }
  },
  expired: (value) => Number(value.readBigInt64LE()),
  unclaimed(value) {
    const { payload, expiresAt } = records.Signal.decode(value)
    return { number: jsonIn(payload), expiresAt }
  },
  result(bytes) {
    const { status, value, keptUntil } = records.Result.decode(bytes)
    return { status: RESULTS[status], value: jsonIn(value), keptUntil }
  },
  defaults: (value) => records.NamespaceSettings.decode(value),
  settings: (value) => records.TenantSettings.decode(value),
  pointer: (value) => records.Pointer.decode(value),
  turn: (value, [, type, vestsAt]) => ({
    type,
    vestsAt,
    backlog: value.length > 0 ? records.Backlog.decode(value) : undefined,
  }),
  data: (value) => JSON.parse(value),
  item: (value, place) => placedItem(place, value),
  reminder: (value) => records.Reminder.decode(value).tenants,
  leaseState(value) {
    const state = records.LeaseState.decode(value)
    if (state.items.length === 0) return state
    const isHiddenFromFirstRelease = state.expiresAt === Number.POSITIVE_INFINITY
    const compact = { items: leasedItems(state), isHiddenFromFirstRelease }
    return Object.assign(state, { expiresAt: state.compactExpiresAt, compact })
  },
  leaseItems: (value) => leasedItems(records.LeaseItems.decode(value)),
  dead(value, [id]) {
    const { type, priority, uid, item } = records.DeadItem.decode(value)
    return { type, priority, uid, id, hasEntry: true, record: item, label: labelIn(item.payload) }
  },
  id(value) {
    const { place, dead, rememberUntil } = records.IdEntry.decode(value)
    return {
      uid: place.length > 0 ? unpack(Buffer.from(place))[3] : undefined,
      dead,
      rememberUntil,
    }
  },
  chunk: (value, [, index]) => (index === 0 ? labelIn(value) : undefined),
  remembered: (value) => value.toString(),
  counts: (value) =>
    Object.fromEntries(COUNTS.map((name, at) => [name, Number(value.readBigInt64LE(8 * at))])),
}

function leasedItems({ items }) {
  return items.map(({ place, record }) => placedItem(unpack(Buffer.from(place)), record))
}

function placedItem([type, priority, vestsAt, uid, ownId], bytes) {
  const record = records.Item.decode(bytes)
  const id = ownId ?? `q_${priority}_${vestsAt.toString(36)}_${uid}`
  const hasEntry = ownId !== undefined
  return { type, priority, vestsAt, uid, id, hasEntry, record, label: labelIn(record.payload) }
}

/** What a payload begins with: its serial number, and those of the enqueues merged into it. */
function labelIn(payload) {
  const start = Buffer.from(payload.slice(0, 400)).toString()
  const [, serial, merged = '[]'] = /^\{"serial":(\d+)(?:,"merged":(\[.*?\]))?/.exec(start) ?? []
  return serial && { serial: Number(serial), merged: JSON.parse(merged) }
}

export function jsonIn(bytes) {
  return bytes.length > 0 ? JSON.parse(Buffer.from(bytes)) : undefined
}
