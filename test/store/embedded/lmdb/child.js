// Another process on the same store: `node child.js <role> <folder>`. It reports over IPC.
import assert from 'node:assert'
import { openSync, readSync, writeSync } from 'node:fs'
import { join } from 'node:path'
import { openLmdbStore } from '../../../../dist/store/embedded/lmdb/lmdb-store.js'
import { LmdbTable } from '../../../../dist/store/embedded/lmdb/lmdb-table.js'

const [role, path] = process.argv.slice(2)
const open = () => openLmdbStore(path, { create: true })
const report = (message) => new Promise((resolve) => process.send(message, resolve))
const failureOf = ({ code, message }) => ({ code, message })

/** Blocks the event loop until the parent closes this process's stdin. */
function block() {
  writeSync(1, 'blocked')
  readSync(0, Buffer.alloc(1))
}

async function transact(store, body) {
  for (;;) {
    const tx = store.begin({ timeout: 30_000 })
    try {
      const result = await body(tx)
      await tx.commit()
      return result
    } catch (error) {
      if (error.fault !== 'conflict') throw error
    } finally {
      tx.close()
    }
  }
}

const set = (store, key, value) =>
  transact(store, (tx) => tx.set(Buffer.from(key), Buffer.from(value)))

function increment(store) {
  return transact(store, async (tx) => {
    const next = Number((await tx.get(Buffer.from('counter'))) ?? 0) + 1
    tx.set(Buffer.from('counter'), Buffer.from(`${next}`))
    tx.set(Buffer.from(`row ${next}`), Buffer.alloc(100))
    return next
  })
}

/** Leaves the lock file as an open does when this many commits overtake it. */
function rewind(commits) {
  const file = openSync(join(path, 'lock.mdb'), 'r+')
  const id = new BigUint64Array(1)
  readSync(file, id, 0, 8, 8)
  id[0] -= BigInt(commits)
  writeSync(file, id, 0, 8, 8)
}

const roles = {
  async count() {
    const store = await open()
    for (let i = 0; i < 50; i++) await increment(store)
    await store.close()
  },

  async 'count-forever'() {
    const store = await open()
    for (;;) await report(await increment(store))
  },

  async 'open-and-close'() {
    for (let i = 0; i < 2_000; i++) await (await open()).close()
  },

  async 'open-and-close-table'() {
    for (let i = 0; i < 1_500; i++) await (await LmdbTable.open(path)).close()
  },

  rewind: async () => rewind(process.argv[4]),

  async 'snapshot-after-rewind'() {
    const [writer, reader] = [await LmdbTable.open(path), await LmdbTable.open(path)]
    const model = new Map()
    let [commits, row] = [0, 0]
    const write = (rows, during) =>
      writer.write((table) => {
        commits++
        for (let left = rows; left > 0; left--) {
          row = (row + 787) % 2_000
          model.set(`row ${row}`, `${commits}`.padEnd(200))
          table.set(`row ${row}`, Buffer.from(model.get(`row ${row}`)))
        }
        during?.()
      })
    // Like another process's commit, a write that is undone makes LMDB read its free pages anew.
    const writeAfresh = (rows, during) => {
      assert.throws(() => writer.write(() => assert.fail()))
      write(rows, during)
    }
    for (const rows of [2_000, 5, 5, 5, 5, 40, 2]) writeAfresh(rows)
    let held
    writeAfresh(1, () => {
      rewind(1)
      held = reader.read()
    })
    write(60)
    held.done()
    let wrongRows = 0
    for (const rows of [10, 60, 10, 60, 10, 60]) {
      writeAfresh(rows)
      const { reader: snapshot, done } = reader.read()
      for (const [key, value] of model) if (`${snapshot.get(key)}` !== value) wrongRows++
      done()
    }
    await report({ wrongRows })
  },

  async 'set-and-leave-open'() {
    await set(await open(), 'key', 'from the child')
  },

  async watch() {
    const store = await open()
    const changed = store.watch(Buffer.from('key'), undefined, new AbortController().signal)
    await report('watching')
    await changed
    await report('changed')
  },

  async 'block-while-committing'() {
    const store = await open()
    await set(store, 'key', 'first')
    const committed = set(store, 'key', 'second')
    // Two turns, by which time the commit has been handed to the writing thread.
    await new Promise(setImmediate)
    await new Promise(setImmediate)
    block()
    await committed
  },

  async 'hold-write-lock'() {
    const table = await LmdbTable.open(path)
    table.write(block)
  },

  async 'exit-while-writing'() {
    const store = await open()
    await set(store, 'key', 'first')
    void transact(store, (tx) => {
      for (let i = 0; i < 80_000; i++) tx.set(Buffer.from(`row ${i}`), Buffer.of(1))
    })
    // The write takes far longer than this, and begins as soon as the batch is unpacked.
    setImmediate(() => setImmediate(() => setTimeout(() => process.exit(0), 120)))
  },

  async fill() {
    const store = await open()
    let stored = 0
    try {
      for (; ; stored++) await set(store, `row ${stored}`, Buffer.alloc(90_000))
    } catch (error) {
      const last = await transact(store, (tx) => tx.get(Buffer.from(`row ${stored - 1}`)))
      await report({ ...failureOf(error), stored, lastLength: last?.length })
    }
  },

  async 'open-unprivileged'() {
    // Loaded first, since the other user may not be able to read the package.
    await import('lmdb')
    if (process.getuid() === 0) process.setuid('nobody')
    await roles.open()
  },

  async open() {
    await report(await open().then(() => 'opened', failureOf))
  },
}

await roles[role]()
