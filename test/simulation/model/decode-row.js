// The storage format, written down a second time. Nothing here comes from the library but the
// compiled form of proto/records.proto, so a mistake in its keys or counts cannot cancel out.
import { unpack } from 'fdb-tuple'
import { quick as records } from '#records'

const NAMESPACE = ['namespace', 'defaults', 'tenant', 'topLevel', 'fleet', 'marker']
const TENANT = ['fence', 'settings', 'jobs', 'queue', 'data', 'app']
const TOP_LEVEL = ['index', 'pointer', 'turn', 'note', 'signal', 'held']
const ZONE = ['counts', 'item', 'id', 'leaseState', 'leaseItems', 'dead', 'chunk', 'remembered']
const COUNTS = ['waiting', 'leased', 'dead', 'remembered']

/** What a key says: its `kind`, the `tenant` and `zone` if it has them, and its other `parts`. */
export function decodeKey(key) {
  const [, , section, ...parts] = unpack(Buffer.from(key, 'latin1'))
  const kind = NAMESPACE[section]
  if (kind === 'tenant') return tenantKey(parts)
  if (kind !== 'topLevel') return { kind }
  const [place, ...rest] = parts
  const tenant = TOP_LEVEL[place] === 'signal' ? undefined : rest.pop()
  return { kind: TOP_LEVEL[place], tenant, parts: rest }
}

function tenantKey([tenant, section, ...parts]) {
  const kind = TENANT[section]
  if (kind !== 'jobs' && kind !== 'queue') return { kind, tenant, parts }
  const zone = kind === 'jobs' ? kind : parts.shift()
  return { kind: ZONE[parts.shift()], tenant, zone, parts }
}

export function decodeValue(kind, parts, value) {
  return VALUES[kind]?.(value, parts)
}

const VALUES = {
  defaults: (value) => records.NamespaceSettings.decode(value),
  settings: (value) => records.TenantSettings.decode(value),
  pointer: (value) => records.Pointer.decode(value),
  turn: (_, [, type, vestsAt]) => ({ type, vestsAt }),
  data: (value) => JSON.parse(value),
  item: (value, place) => placedItem(place, value),
  leaseState: (value) => records.LeaseState.decode(value),
  leaseItems: (value) =>
    records.LeaseItems.decode(value).items.map(({ place, record }) =>
      placedItem(unpack(Buffer.from(place)), record),
    ),
  dead(value, [id]) {
    const { type, priority, uid, item } = records.DeadItem.decode(value)
    return { type, priority, uid, id, hasEntry: true, record: item, serial: serialIn(item.payload) }
  },
  id(value) {
    const { place, dead, rememberUntil } = records.IdEntry.decode(value)
    return {
      uid: place.length > 0 ? unpack(Buffer.from(place))[3] : undefined,
      dead,
      rememberUntil,
    }
  },
  chunk: (value, [, index]) => (index === 0 ? serialIn(value) : undefined),
  remembered: (value) => value.toString(),
  counts: (value) =>
    Object.fromEntries(COUNTS.map((name, at) => [name, Number(value.readBigInt64LE(8 * at))])),
}

function placedItem([type, priority, vestsAt, uid, ownId], bytes) {
  const record = records.Item.decode(bytes)
  const id = ownId ?? `q_${priority}_${vestsAt.toString(36)}_${uid}`
  const hasEntry = ownId !== undefined
  return { type, priority, vestsAt, uid, id, hasEntry, record, serial: serialIn(record.payload) }
}

function serialIn(payload) {
  const match = /^\{"serial":(\d+)/.exec(Buffer.from(payload.slice(0, 20)).toString())
  return match ? Number(match[1]) : undefined
}
