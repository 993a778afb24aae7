// The top-level queue (section 6 of the paper) tells consumers which tenants have work. Each such
// tenant has a pointer, and the pointer has a turn for each waiting job type: a key in the
// tenant's shard (turn.ts). A producer reads the pointer index, and then creates the
// pointer or leaves a wake note. A scanner reads the due turns and the notes (peek-shard.ts). A
// manager visits the zone, and requeues or deletes the pointer.

import { ensure } from '../base/collections.js'
import { encode, records } from '../base/records.js'
import type { Runtime } from '../base/runtime.js'
import { EMPTY, singleKey } from '../store/keys.js'
import { sharedBy } from '../store/metered-transaction.js'
import type { Transaction } from '../store/store.js'
import { newToken } from './note.js'
import { BLANK_POINTER, decodePointer, encodePointer, type Pointer, withPart } from './pointer.js'
import type { TopLevelKeys } from './top-level-keys.js'
import type { Turn } from './turn.js'
import { nextTurns, placeOf, toBacklogMessage, without } from './turn.js'

/** A polling scanner reads every shard this often, and so finds a long rest's end without a signal. */
export const LONGEST_UNREAD = 300_000
const RECENT_READS = 8
/** A wrong guess costs a round trip, where a needless read costs much less. */
const LIKELY = 0.8

/**
 * A tenant's entry in the pointer index. With 'plain', the tenant has no `maxBacklog` of its own,
 * so a producer need not read its settings.
 */
export type IndexEntry = 'plain' | 'has-backlog-limit'

/** `from` is when the work is due, or zero for a wake note. */
export type LocalChangeListener = (tenant: string, from: number) => void

/**
 * One cluster's pointers, pointer index and wake notes.
 *
 * The invariant: a zone with items has a pointer, and for each type either its turn is no later
 * than its earliest item, or a wake note is waiting, or the work is held back.
 */
export class TopLevelQueue {
  readonly keys: TopLevelKeys
  readonly #entries: Readonly<Record<IndexEntry, Buffer>>
  /** The part of the recent reads of the index that found a 'plain' entry. */
  #plainPart = 0
  /** The shards whose signal a transaction has already written. */
  readonly #signalled = new WeakMap<Transaction, Set<number>>()
  readonly #runtime: Runtime
  readonly #listeners = new Set<LocalChangeListener>()

  constructor(keys: TopLevelKeys, clusterId: string, runtime: Runtime) {
    this.keys = keys
    this.#entries = {
      plain: Buffer.from(clusterId),
      'has-backlog-limit': Buffer.from(`${clusterId}!`),
    }
    this.#runtime = runtime
  }

  /**
   * Reads the index entry, with a read conflict. Producers read it instead of the pointer, which
   * every visit changes. The entry holds the cluster's id, so finding it also proves that `tx` is
   * on this cluster.
   */
  async readIndexEntry(tx: Transaction, tenant: string): Promise<IndexEntry | undefined> {
    const value = await tx.get(this.keys.indexEntry(tenant))
    const isPlain = value?.equals(this.#entries.plain) ?? false
    this.#plainPart += (Number(isPlain) - this.#plainPart) / RECENT_READS
    if (isPlain) return 'plain'
    return value?.equals(this.#entries['has-backlog-limit']) ? 'has-backlog-limit' : undefined
  }

  /** Conflicts as `readIndexEntry` does, without the read. */
  relyOnIndexEntry(tx: Transaction, tenant: string): void {
    tx.addReadConflict(singleKey(this.keys.indexEntry(tenant)))
  }

  async hasPointer(tx: Transaction, tenant: string): Promise<boolean> {
    return (await this.readIndexEntry(tx, tenant)) !== undefined
  }

  /** A hint, from recent reads: whether a tenant's entry is likely to be all that an enqueue needs. */
  get expectsPlainEntry(): boolean {
    return this.#plainPart > LIKELY
  }

  writeIndexEntry(tx: Transaction, tenant: string, entry: IndexEntry): void {
    tx.set(this.keys.indexEntry(tenant), this.#entries[entry])
  }

  /** For a tenant that had no entry in the index, and has just been given one. */
  createPointer(tx: Transaction, tenant: string, waiting: readonly Turn[], now: number): void {
    const choresAt = Number.POSITIVE_INFINITY
    const turns = nextTurns({ previous: [], wanted: waiting, choresAt, now })
    this.requeuePointer(tx, tenant, BLANK_POINTER, { ...BLANK_POINTER, turns, lastActiveAt: now })
  }

  async readPointer(tx: Transaction, tenant: string): Promise<Pointer | undefined> {
    const value = await tx.get(this.keys.pointer(tenant))
    let pointer = value && decodePointer(value)
    for (let part = 1; pointer && part <= (pointer.moreParts ?? 0); part++)
      pointer = withPart(pointer, await tx.get(this.keys.pointerPart(tenant, part)))
    return pointer
  }

  /**
   * Two transactions that have read the pointer and call this conflict, even if neither changes it.
   * `isUrgent` is false if no work depends on the new turns, so that scanners need no signal.
   */
  requeuePointer(
    tx: Transaction,
    tenant: string,
    previous: Pointer,
    next: Pointer,
    isUrgent = true,
  ): void {
    if (next === previous) {
      tx.addWriteConflict(singleKey(this.keys.pointer(tenant)))
      return
    }
    const [record, ...parts] = encodePointer(next) as [Buffer, ...Buffer[]]
    tx.set(this.keys.pointer(tenant), record)
    for (const [index, part] of parts.entries())
      tx.set(this.keys.pointerPart(tenant, index + 1), part)
    this.#clearParts(tx, tenant, previous, parts.length)
    const isNews = this.#moveTurns(tx, tenant, previous.turns, next.turns)
    if (isNews && isUrgent) this.#signal(tx, tenant)
    if (next.held && !previous.held) tx.set(this.keys.held(tenant), EMPTY)
    if (previous.held && !next.held) tx.clear(this.keys.held(tenant))
  }

  /** Only in a transaction that has found the zone empty, without snapshot isolation. */
  deletePointer(tx: Transaction, tenant: string, pointer: Pointer): void {
    this.clearTurns(tx, tenant, pointer.turns)
    if (pointer.held) tx.clear(this.keys.held(tenant))
    tx.clear(this.keys.pointer(tenant))
    this.#clearParts(tx, tenant, pointer, 0)
    tx.clear(this.keys.indexEntry(tenant))
  }

  clearTurns(tx: Transaction, tenant: string, turns: readonly Turn[]): void {
    for (const turn of turns) tx.clear(this.keys.turn(tenant, turn))
  }

  /** Asks for a visit to the tenant. It reads nothing, so it never makes `tx` conflict. */
  writeNote(tx: Transaction, tenant: string): void {
    tx.set(this.keys.note(tenant), this.#newToken())
    this.#signal(tx, tenant)
  }

  /** A snapshot read, so that producers do not make a visit conflict. */
  readNote(tx: Transaction, tenant: string): Promise<Buffer | undefined> {
    return tx.get(this.keys.note(tenant), { snapshot: true })
  }

  /**
   * Clears the note only if it still has the `token` that `tx` read. A newer note is about items
   * that `tx` has not seen.
   */
  clearNote(tx: Transaction, tenant: string, token: Buffer): void {
    tx.compareAndClear(this.keys.note(tenant), token)
  }

  /** Tells this process's scanners of a committed change, sooner than their watches would. */
  notifyLocally(tenant: string, from: number): void {
    for (const listener of this.#listeners) listener(tenant, from)
  }

  /** Returns a function that removes the listener. */
  onLocalChange(listener: LocalChangeListener): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  /** Says whether any turn is new, or earlier than it was. */
  #moveTurns(
    tx: Transaction,
    tenant: string,
    previous: readonly Turn[],
    next: readonly Turn[],
  ): boolean {
    this.clearTurns(tx, tenant, without(previous, next))
    const oldTurns = new Map(previous.map((turn) => [turn.type, turn]))
    let isNews = false
    for (const turn of next) {
      const old = oldTurns.get(turn.type)
      if (old?.vestsAt === turn.vestsAt && old.backlog === turn.backlog) continue
      const backlog = toBacklogMessage(turn)
      tx.set(this.keys.turn(tenant, turn), backlog ? encode(records.Backlog, backlog) : EMPTY)
      // Scanners already plan to come to the old place, so only an earlier one is signalled.
      isNews ||= old === undefined || placeOf(turn) < placeOf(old)
    }
    return isNews
  }

  #clearParts(tx: Transaction, tenant: string, { moreParts = 0 }: Pointer, kept: number): void {
    for (let part = kept + 1; part <= moreParts; part++)
      tx.clear(this.keys.pointerPart(tenant, part))
  }

  #signal(tx: Transaction, tenant: string): void {
    const shard = this.keys.shardOf(tenant)
    const signalled = ensure(this.#signalled, sharedBy(tx), () => new Set<number>())
    if (signalled.has(shard)) return
    signalled.add(shard)
    tx.set(this.keys.signal(shard), this.#newToken())
  }

  #newToken(): Buffer {
    return newToken(this.#runtime.random, this.#runtime.clock.now())
  }
}
