import { ensure } from '../../base/collections.js'
import type { Row, Transaction } from '../../store/store.js'
import { ALARM_TYPE } from '../../zone/alarm.js'
import {
  COUNT_NAMES,
  type Counts,
  type CountsByType,
  NO_COUNTS,
  type Tally,
} from '../../zone/counts.js'
import { parseDead } from '../../zone/dead.js'
import { parseIdEntry, readIdEntry } from '../../zone/id-entry.js'
import { type Item, readItem, type StoredItem } from '../../zone/item.js'
import { leasedItems, parseLeaseState, readLeaseItems } from '../../zone/lease-record.js'
import { locate } from '../../zone/locate.js'
import { loadPayload, parseChunkOwner } from '../../zone/payload.js'
import type { Zone } from '../../zone/zone.js'
import { SECTION } from '../../zone/zone-keys.js'

export interface Finding {
  readonly kind: 'damaged-record' | 'orphaned-key' | 'missing-key' | 'wrong-count'
  readonly message: string
}

/**
 * Checks that a live item has the feature keys that its traits call for. A zone does not know those
 * keys.
 */
export type TraitAuditor = (tx: Transaction, item: Item) => Promise<Finding[]>

/** Checks some of a zone's rows, each against the rest of the zone at the same version. */
export class ZoneAudit {
  readonly findings: Finding[] = []
  /** The counts of the items in the rows that were checked. */
  readonly tally: Tally = new Map()
  readonly #zone: Zone
  readonly #auditTraits: TraitAuditor | undefined
  #leasedIds: Promise<Set<string>> | undefined

  constructor(zone: Zone, auditTraits?: TraitAuditor) {
    this.#auditTraits = auditTraits
    this.#zone = zone
  }

  async check(row: Row): Promise<void> {
    const [key] = row
    const { keys } = this.#zone
    switch (keys.space.parts(key)[0]) {
      case SECTION.counts:
        return key.equals(keys.counts(keys.nameIn(key) ?? '')) ? undefined : this.#reportStray(key)
      case SECTION.order:
        return this.#checkWaiting(readItem(keys, row))
      case SECTION.ids:
        return this.#checkIdEntry(row)
      case SECTION.leaseStates:
        return this.#checkLeaseState(row)
      case SECTION.leaseItems:
        return this.#checkLeaseItems(key)
      case SECTION.dead:
        return this.#checkDead(row)
      case SECTION.chunks:
        return this.#checkChunk(row)
      case SECTION.remembered:
        if (keys.parseRemembered(key) === undefined) return this.#reportStray(key)
        return this.#count(row[1].toString(), 'remembered')
      case SECTION.alarms:
        return keys.parseAlarm(key) ? this.#count(ALARM_TYPE, 'alarms') : this.#reportStray(key)
      default:
        return this.#reportStray(key)
    }
  }

  async #checkWaiting(item: StoredItem): Promise<void> {
    if (item.damage === 'key') return this.#reportStray(item.key)
    this.#count(item.type, item.record.leaseId === '' ? 'waiting' : 'leased')
    await this.#checkLive(item)
  }

  async #checkLive(item: StoredItem): Promise<void> {
    if (item.damage) this.#report('damaged-record', `Item ${item.id} cannot be decoded`)
    await this.#checkHasChunks(item)
    if (item.record.traits && this.#auditTraits)
      this.findings.push(...(await this.#auditTraits(this.#zone.tx, item)))
    if (!item.indexed) return
    const entry = await readIdEntry(this.#zone, item.id)
    if (entry?.state !== 'live' || !entry.key.equals(item.key)) {
      this.#report('missing-key', `Item ${item.id} has no entry by id that leads to it`)
    }
  }

  async #checkHasChunks({ id, uid, record }: Item): Promise<void> {
    if (record.chunkedBytes === 0 || (await this.#has(this.#zone.keys.chunkOwner(uid)))) return
    this.#report('missing-key', `The payload of item ${id} is missing`)
  }

  async #checkIdEntry([key, value]: Row): Promise<void> {
    const { keys } = this.#zone
    const id = keys.nameIn(key) ?? ''
    const entry = parseIdEntry(this.#zone, value)
    if (entry === undefined)
      return this.#report('damaged-record', `The entry for id ${id} cannot be decoded`)
    const hasTarget =
      entry.state === 'live'
        ? (await this.#has(entry.key)) || (await this.#isLeased(id))
        : await this.#has(entry.state === 'dead' ? keys.dead(id) : keys.remembered(entry.until, id))
    if (!hasTarget) this.#report('orphaned-key', `The entry for id ${id} leads to no item`)
  }

  async #checkLeaseState([key, value]: Row): Promise<void> {
    const lease = this.#zone.keys.parseLease(key)
    if (lease === undefined) return this.#reportStray(key)
    const state = parseLeaseState(value)
    const items = await readLeaseItems(this.#zone, { ...lease, state })
    const open = state?.open.flatMap((position) => items?.[position] ?? []) ?? []
    if (open.length !== state?.open.length)
      this.#report('damaged-record', `Lease ${lease.id} cannot be decoded`)
    for (const item of open) this.#count(item.type, 'leased')
    await Promise.all(open.map((item) => this.#checkLive(item)))
  }

  async #checkLeaseItems(key: Buffer): Promise<void> {
    const lease = this.#zone.keys.parseLease(key)
    if (lease === undefined || !(await this.#has(this.#zone.keys.leaseState(lease))))
      this.#reportStray(key)
  }

  async #checkDead(row: Row): Promise<void> {
    const item = parseDead(this.#zone, row)
    if (item.diedAt === 0)
      return this.#report('damaged-record', `Dead item ${item.id} cannot be decoded`)
    this.#count(item.type, 'dead')
    await this.#checkHasChunks(item)
    if ((await readIdEntry(this.#zone, item.id))?.state !== 'dead') {
      this.#report('missing-key', `Dead item ${item.id} has no entry by id`)
    }
  }

  async #checkChunk([key, value]: Row): Promise<void> {
    const uid = this.#zone.keys.nameIn(key) ?? ''
    const ownerKey = this.#zone.keys.chunkOwner(uid)
    if (!key.equals(ownerKey))
      return (await this.#has(ownerKey)) ? undefined : this.#reportStray(key)
    const id = parseChunkOwner(value)?.id ?? ''
    const owner = (await locate(this.#zone, id))?.item
    if (owner?.uid !== uid) return this.#report('orphaned-key', `The payload of ${id} has no item`)
    if ((await loadPayload(this.#zone, owner)) === undefined) {
      this.#report('missing-key', `Part of the payload of item ${owner.id} is missing`)
    }
  }

  async #isLeased(id: string): Promise<boolean> {
    this.#leasedIds ??= this.#readLeasedIds()
    return (await this.#leasedIds).has(id)
  }

  async #readLeasedIds(): Promise<Set<string>> {
    const ids = new Set<string>()
    for await (const leased of leasedItems(this.#zone))
      for (const { item } of leased) ids.add(item.id)
    return ids
  }

  async #has(key: Buffer): Promise<boolean> {
    return (await this.#zone.tx.get(key)) !== undefined
  }

  #count(type: string, name: keyof Counts): void {
    ensure(this.tally, type, () => ({ ...NO_COUNTS }))[name]++
  }

  #reportStray(key: Buffer): void {
    this.findings.push(strayKey(key))
  }

  #report(kind: Finding['kind'], message: string): void {
    this.findings.push({ kind, message })
  }
}

export function strayKey(key: Buffer): Finding {
  return { kind: 'orphaned-key', message: `The key ${key.toString('hex')} belongs to nothing` }
}

export function compareCounts(stored: CountsByType, found: CountsByType): Finding[] {
  return [...new Set([...stored.keys(), ...found.keys()])].flatMap((type) =>
    COUNT_NAMES.flatMap((name) => {
      const [storedCount, foundCount] = [
        stored.get(type)?.[name] ?? 0,
        found.get(type)?.[name] ?? 0,
      ]
      const message = `The ${name} count${type && ` of ${type}`} is ${storedCount}, but there are ${foundCount}`
      return storedCount === foundCount ? [] : [{ kind: 'wrong-count' as const, message }]
    }),
  )
}
