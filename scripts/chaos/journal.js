// What a process did, kept outside the store under test: one JSON array a line, one file a process.
import { closeSync, fstatSync, openSync, readdirSync, readSync, writeSync } from 'node:fs'
import { join } from 'node:path'

/** Returns a function that appends an entry. Once that returns, the entry survives a SIGKILL. */
export function openJournal(folder, name) {
  const file = openSync(join(folder, name), 'a')
  return (...entry) => void writeSync(file, `${JSON.stringify(entry)}\n`)
}

/** Follows every journal in a folder. */
export class JournalReader {
  #folder
  #offsets = new Map()

  constructor(folder) {
    this.#folder = folder
  }

  *newEntries() {
    for (const name of readdirSync(this.#folder)) {
      const offset = this.#offsets.get(name) ?? 0
      const unread = readFrom(join(this.#folder, name), offset)
      // A line without its end is still being written, or was cut short by a kill.
      const whole = unread.lastIndexOf('\n') + 1
      this.#offsets.set(name, offset + whole)
      for (const line of unread.toString('utf8', 0, whole).split('\n')) {
        if (line !== '') yield JSON.parse(line)
      }
    }
  }
}

function readFrom(path, offset) {
  const file = openSync(path, 'r')
  try {
    const bytes = Buffer.allocUnsafe(fstatSync(file).size - offset)
    return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, offset))
  } finally {
    closeSync(file)
  }
}
