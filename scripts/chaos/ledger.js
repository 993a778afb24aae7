import { JournalReader } from './journal.js'

/** Everything that the journals say, and so what the store owes. */
export class Ledger {
  /** By batch: `{ type, size, outcome }`. The outcome is 'acknowledged', 'refused' or 'unknown'. */
  batches = new Map()
  /** By batch, and then by index: how often the item ran, or its effect was applied. */
  runs = new Map()
  /** What calls were rejected with, by code: `{ count, message }`. */
  errors = new Map()
  /** How often each warning was logged, and each fault was seen below the library. */
  remarks = new Map()
  acknowledged = 0
  #journals

  constructor(folder) {
    this.#journals = new JournalReader(folder)
  }

  catchUp() {
    for (const [kind, ...details] of this.#journals.newEntries()) this[kind](...details)
    return this
  }

  // The kinds of entry.

  trying(batch, type, size) {
    this.batches.set(batch, { type, size, outcome: 'unknown' })
  }

  settled(id, outcome) {
    const batch = this.batches.get(id)
    batch.outcome = outcome
    if (outcome === 'acknowledged') this.acknowledged += batch.size
  }

  ran(batch, index, times = 1) {
    const runs = this.runs.get(batch) ?? []
    runs[index] = (runs[index] ?? 0) + times
    this.runs.set(batch, runs)
  }

  error(code, message) {
    this.errors.set(code, { count: (this.errors.get(code)?.count ?? 0) + 1, message })
  }

  remark(text) {
    this.remarks.set(text, (this.remarks.get(text) ?? 0) + 1)
  }
}
