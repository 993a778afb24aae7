import * as fs from 'node:fs'
import { join } from 'node:path'
import { open } from 'lmdb'
import { expect, onTestFinished, test } from 'vitest'
import { openLmdbStore } from '../../../../src/store/embedded/lmdb/lmdb-store.js'
import { LmdbTable } from '../../../../src/store/embedded/lmdb/lmdb-table.js'
import { scratchFolder } from '../../../support/stores.js'
import { bytes, commit, read } from '../../attempts.js'
import { openStore, startChild } from './children.js'

const KEY = bytes('key')

const naming = (path: string, code: string, words = '') => ({
  code,
  message: expect.stringMatching(new RegExp(`^(?=.*${path})(?=.*${words})`)),
})

async function filledStore(): Promise<string> {
  const path = scratchFolder()
  const store = await openStore(path)
  await commit(store, (tx) => {
    for (let i = 0; i < 1_000; i++) tx.set(bytes(`row ${i}`), Buffer.alloc(200))
  })
  await store.close()
  return path
}

test('a path with a dot in its name is a folder, made along with its parents', async () => {
  const path = join(scratchFolder(), 'deep', 'down', 'queue.db')
  await commit(await openStore(path), (tx) => tx.set(KEY, bytes('value')))
  expect(fs.readdirSync(path)).toContain('data.mdb')
})

test('a missing store is not found, and nothing is created, unless that is asked for', async () => {
  const folder = scratchFolder()
  for (const path of [folder, join(folder, 'missing')]) {
    await expect(openStore(path, false)).rejects.toMatchObject(naming(path, 'STORE_NOT_FOUND'))
  }
  expect(fs.readdirSync(folder)).toEqual([])
})

test('a store that was created and never written is found', async () => {
  const path = scratchFolder()
  await (await openStore(path)).close()
  expect(await read(await openStore(path, false), KEY)).toBeUndefined()
})

test('a path that is a file, or lies under one, is refused and left alone', async () => {
  const file = join(scratchFolder(), 'notes.txt')
  fs.writeFileSync(file, 'notes')
  await expect(openStore(file)).rejects.toMatchObject(naming(file, 'INVALID_ARGUMENT', 'folder'))
  await expect(openStore(join(file, 'queue'))).rejects.toMatchObject(naming(file, 'STORE_FAILED'))
  expect(fs.readFileSync(file, 'utf8')).toBe('notes')
})

test.each<[string, (data: Buffer) => Buffer]>([
  ['is some other kind of file', () => Buffer.from('not a database\n'.repeat(2_000))],
  ['is a few bytes long', () => Buffer.from('x')],
  ['is all zeros', (data) => Buffer.alloc(data.length)],
  ['has lost its second header', (data) => data.fill(0xaa, 4_096, 8_192)],
  ['has a wild page size', (data) => data.fill(0xff, 48, 52)],
  ['ends after its headers', (data) => data.subarray(0, 8_192)],
  ['has lost its second half', (data) => data.subarray(0, data.length / 2)],
])('a data file that %s is refused and left alone', async (_, damage) => {
  const path = await filledStore()
  const file = join(path, 'data.mdb')
  const damaged = damage(fs.readFileSync(file))
  fs.writeFileSync(file, damaged)
  await expect(openStore(path)).rejects.toMatchObject(naming(path, 'STORE_FAILED', 'data.mdb'))
  expect(fs.readFileSync(file).equals(damaged)).toBe(true)
})

test("another program's LMDB database is refused", async () => {
  const path = scratchFolder()
  const foreign = open({ path, noSubdir: false })
  await foreign.put('greeting', 'hello')
  await foreign.close()
  await expect(openStore(path)).rejects.toMatchObject(naming(path, 'UNSUPPORTED_FORMAT'))
})

test('a store of a later format is refused by its number', async () => {
  const path = await filledStore()
  const lmdb = await LmdbTable.open(path)
  lmdb.write((table) => table.set('\xffstate', Buffer.of(2)))
  await lmdb.close()
  await expect(openStore(path)).rejects.toMatchObject(
    naming(path, 'UNSUPPORTED_FORMAT', 'format 2'),
  )
})

test.each(['new', 'existing'])('a read-only folder is refused (%s store)', async (age) => {
  const path = age === 'new' ? scratchFolder() : await filledStore()
  for (const file of fs.readdirSync(path)) fs.chmodSync(join(path, file), 0o444)
  fs.chmodSync(path, 0o555)
  onTestFinished(() => fs.chmodSync(path, 0o755))
  const failure = await startChild('open-unprivileged', path).nextMessage()
  expect(failure).toEqual(naming(path, 'STORE_FAILED', 'must be writable'))
})

test('a full disk fails the commit by name, and loses nothing that came before', async () => {
  const path = scratchFolder()
  const child = startChild('fill', path, 4_096)
  const failure = await child.nextMessage()
  expect(failure).toMatchObject({ ...naming(path, 'STORE_FAILED', 'full'), lastLength: 90_000 })
  expect(await child.ended).toBe(0)

  const store = await openStore(path, false)
  expect(await read(store, bytes(`row ${failure.stored - 1}`))).toHaveLength(90_000)
  expect(await read(store, bytes(`row ${failure.stored}`))).toBeUndefined()
  await commit(store, (tx) => tx.set(KEY, bytes('room again')))
})

test('a disk too full to create a store on leaves none behind', async () => {
  const path = scratchFolder()
  const failure = await startChild('open', path, 8).nextMessage()
  expect(failure).toEqual(naming(path, 'STORE_FAILED', 'full'))
  await expect(openLmdbStore(path, { create: false })).rejects.toMatchObject({
    code: 'STORE_NOT_FOUND',
  })
})

test('a store whose folder was removed fails its first commit, and makes no other', async () => {
  const path = join(scratchFolder(), 'queue')
  const store = await openStore(path)
  fs.rmSync(path, { recursive: true })
  const committed = commit(store, (tx) => tx.set(KEY, bytes('value')))
  await expect(committed).rejects.toMatchObject(naming(path, 'STORE_FAILED'))
  expect(fs.existsSync(path)).toBe(false)
})
