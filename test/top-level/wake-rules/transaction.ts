// Optimistic transactions, with FoundationDB's conflict rules.

import { type Key, rowsOf, type Section, type Sections, type Store } from './state.js'

export interface Write {
  readonly kind: 'set' | 'clear' | 'compare-and-clear' | 'conflict'
  readonly key: Key
  readonly value?: unknown
}

/** What a transaction sends to the store. A key that ends in a slash stands for its section. */
export interface Commit {
  readonly readConflicts: readonly Key[]
  readonly writes: readonly Write[]
}

interface ReadOptions {
  readonly snapshot?: boolean
}

/** Reads see the store as it was when the transaction began, with the transaction's own writes. */
export class Transaction {
  readonly #readConflicts = new Set<Key>()
  readonly #writes: Write[] = []
  readonly #view: Partial<Record<Key, unknown>>
  #hasSnapshotReads = false

  constructor(store: Store) {
    this.#view = { ...store }
  }

  get<S extends Section>(key: Key<S>, options?: ReadOptions): Sections[S] | undefined {
    this.#read(key, options)
    return this.#view[key] as Sections[S] | undefined
  }

  list<S extends Section>(section: S, options?: ReadOptions): [Key<S>, Sections[S]][] {
    this.#read(`${section}/`, options)
    return rowsOf(this.#view, section).filter(([, value]) => value !== undefined)
  }

  set<S extends Section>(key: Key<S>, value: Sections[S]): void {
    this.#write({ kind: 'set', key, value })
  }

  clear(key: Key): void {
    this.#write({ kind: 'clear', key })
  }

  /** Clears the key unless it is set again first. This stands for a value that is a new token. */
  compareAndClear(key: Key): void {
    this.#write({ kind: 'compare-and-clear', key })
  }

  addReadConflict(key: Key): void {
    this.#readConflicts.add(key)
  }

  addWriteConflict(key: Key): void {
    this.#write({ kind: 'conflict', key })
  }

  /** Stands for a random id: the first key of this `owner` that is not in use. */
  newKey<S extends Section>(section: S, owner: string): Key<S> {
    let count = 1
    while (this.#view[`${section}/${owner}${count}`] !== undefined) count++
    return `${section}/${owner}${count}`
  }

  /**
   * Whether other commits between its reads and its own commit can change the result. A transaction
   * without snapshot reads is serializable, and one without writes never conflicts.
   */
  get canRace(): boolean {
    return this.#hasSnapshotReads && this.#writes.length > 0
  }

  toCommit(): Commit {
    return { readConflicts: [...this.#readConflicts], writes: this.#writes }
  }

  #read(key: Key, options?: ReadOptions): void {
    if (options?.snapshot) this.#hasSnapshotReads = true
    else this.addReadConflict(key)
  }

  #write(write: Write): void {
    this.#writes.push(write)
    if (write.kind !== 'conflict') this.#view[write.key] = write.value
  }
}

/** The keys stay sorted, so that equal stores have equal JSON. */
export function applyWrites(store: Store, writes: readonly Write[]): Store {
  const changes = writes.filter(({ kind }) => kind !== 'conflict')
  const keys = [...Object.keys(store), ...changes.map(({ key }) => key)].sort() as Key[]
  const next: Record<Key, unknown> = {}
  for (const key of keys) {
    const change = changes.findLast((write) => write.key === key)
    if (change === undefined) next[key] = store[key]
    else if (change.kind === 'set') next[key] = change.value
  }
  return next
}

/** What is left of an open transaction once `writes` have committed. Undefined if it conflicts. */
export function afterRival(commit: Commit, writes: readonly Write[]): Commit | undefined {
  const isWritten = (read: Key): boolean =>
    writes.some(({ key }) => (read.endsWith('/') ? key.startsWith(read) : key === read))
  if (commit.readConflicts.some(isWritten)) return undefined
  const isOutdated = ({ kind, key }: Write): boolean =>
    kind === 'compare-and-clear' &&
    writes.some((rival) => rival.kind === 'set' && rival.key === key)
  return {
    readConflicts: commit.readConflicts,
    writes: commit.writes.map((write) =>
      isOutdated(write) ? { kind: 'conflict', key: write.key } : write,
    ),
  }
}
