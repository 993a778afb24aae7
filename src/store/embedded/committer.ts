import { applyAtomic } from './atomic.js'
import type { Commit, Mutation, Verdict } from './commit.js'
import { CommitLog, versionOf, versionstamp } from './commit-log.js'
import type { Key } from './span.js'
import type { Table } from './table.js'
import { WriteSet } from './write-set.js'

/**
 * Optimistic concurrency control: applies each commit whose reads have not been overwritten since.
 */
export class Committer {
  readonly #log = new CommitLog()

  /** The caller must have exclusive access to `table`, and keep all of the changes or none. */
  commit(table: Table, batch: readonly Commit[], now: number): Verdict[] {
    const version = versionOf(table) + 1
    const written = new WriteSet()
    const verdicts = batch.map((commit, place): Verdict => {
      if (written.overlaps(commit.reads)) return 'conflict'
      const verdict = this.#validate(table, commit, version)
      if (verdict !== 'committed') return verdict

      for (const span of commit.declaredWrites) written.addSpan(span)
      for (const span of commit.clears) {
        table.clearSpan(span)
        written.addSpan(span)
      }
      for (const mutation of commit.mutations) {
        const key = keyOf(mutation, version, place)
        mutate(table, key, mutation)
        written.addKey(key)
      }
      return verdict
    })
    if (!written.isEmpty) this.#log.append(table, version, written, now)
    return verdicts
  }

  #validate(table: Table, { reads, readVersion }: Commit, version: number): Verdict {
    if (reads.length === 0) return 'committed'
    for (let missed = readVersion + 1; missed < version; missed++) {
      const written = this.#log.writtenBy(table, missed)
      if (written === undefined) return 'too-old'
      if (written.overlaps(reads)) return 'conflict'
    }
    return 'committed'
  }
}

function keyOf({ kind, key, stampAt }: Mutation, version: number, place: number): Key {
  if (kind !== 'set-stamped') return key
  const stamp = versionstamp(version, place)
  return key.slice(0, stampAt) + stamp + key.slice(stampAt + stamp.length)
}

function mutate(table: Table, key: Key, { kind, operand }: Mutation): void {
  let value: Buffer | undefined
  if (kind === 'set' || kind === 'set-stamped') value = operand
  else if (kind !== 'clear') value = applyAtomic(table.get(key), { kind, operand })

  if (value) table.set(key, value)
  else table.clear(key)
}
