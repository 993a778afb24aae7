import { readdirSync } from 'node:fs'
import { Readable } from 'node:stream'
import { fileURLToPath } from 'node:url'
import { pino } from 'pino'
import protobuf from 'protobufjs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { systemRandom } from '../../src/base/random.js'
import { records } from '../../src/base/records.js'
import { openQuick } from '../../src/client/open-quick.js'
import { defineJob } from '../../src/index.js'
import { openMemoryStore } from '../../src/store/embedded/memory-store.js'
import { commit } from '../store/attempts.js'
import { recorder, SOUND } from '../support/handlers.js'
import { MemoryExternalDatabase } from '../support/memory-external-store.js'
import { World } from '../support/world.js'
import {
  BACKLOG_ROWS,
  FEATURE_ROWS,
  LEASE_ROWS,
  loadRows,
  NAMESPACE,
  ROWS,
  readFixture,
  WRITTEN_AT,
} from './fixture.js'

async function worldAtTheTime(store, namespace) {
  const world = new World(store, namespace)
  onTestFinished(() => world.close())
  world.clock.jump(WRITTEN_AT - world.clock.now())
  return world
}

async function openFeatures() {
  const world = await worldAtTheTime(openMemoryStore(), NAMESPACE)
  const load = async (rows) => {
    const store = openMemoryStore()
    await commit(store, (tx) => rows.map(([key, value]) => tx.set(key, value)))
    return store
  }
  const quick = await openQuick(
    new Map(Object.entries(FEATURE_ROWS).map(([name, rows]) => [name, () => load(rows)])),
    { namespace: NAMESPACE, create: false, shards: undefined, timeout: 10_000 },
    { clock: world.clock, random: systemRandom, log: pino({ enabled: false }) },
  )
  onTestFinished(() => world.finish(quick.close({ timeout: 0 })))
  const database = new MemoryExternalDatabase({ name: 'orders', leasesItems: false })
  database.insert(
    'acme',
    JSON.parse(readFixture('features/external.json').toString(), (_, value) =>
      value?.hex === undefined ? value : Buffer.from(value.hex, 'hex'),
    ),
  )
  return { world, quick, orders: quick.external(database.connect()) }
}

async function checkFeatures() {
  const { world, quick, orders } = await openFeatures()
  const [acme, flows, scheduled, stuck] = ['acme', 'flows', 'scheduled', 'stuck'].map((name) =>
    quick.tenant(name),
  )
  const text = defineJob('text')
  expect(await acme.result('kept')).toMatchObject({ status: 'completed', value: 42 })
  expect(await acme.item('first')).toMatchObject({
    progress: { done: 1 },
    features: { orderKey: 'o' },
  })
  expect((await acme.enqueue(text, 'twin', { unique: 'u', delay: '1m' })).created).toBe(false)
  expect((await quick.consumers())[0].busiest).toContainEqual({ tenant: 'acme', running: 2 })
  expect((await scheduled.schedules.list()).map(({ name }) => name)).toEqual(['nightly', 'twice'])
  expect(await quick.tenant('moved').cluster()).toBe('west')
  await quick.tenant('copy').import(Readable.from([readFixture('features/moved.quick')]))
  expect(await quick.tenant('copy').transact((tx) => tx.data.get(['name']))).toBe('moved')

  await world.advance(6_000)
  expect((await quick.verify()).problems).toMatchObject([
    { kind: 'interrupted-move', tenant: 'stuck' },
  ])
  await world.finish(stuck.moveTo('west'))

  const ran = []
  const handler = text.handler((payload, { resumed, parents }) => {
    ran.push(
      [
        payload,
        resumed?.state,
        resumed?.signal?.payload,
        payload === 'joins' ? parents.values.a : undefined,
      ]
        .filter((part) => part !== undefined)
        .join(' '),
    )
  })
  await quick.consume({ handlers: [handler], pollInterval: '1m' })
  await Promise.all([acme.signal('late', 3), flows.retry('b'), scheduled.resume()])
  await world.advance(130_000)
  expect(ran.filter((run) => run === 'dependant')).toHaveLength(65)
  expect(ran.filter((run) => run !== 'dependant').sort()).toEqual([
    'after the fan-out',
    'child',
    'dies',
    'hangs first',
    'hangs outside',
    'joins 42',
    'last',
    'later outside',
    'local',
    'moved',
    'moved',
    'nightly',
    'root',
    'second',
    'snoozes 1',
    'stuck',
    'twice',
    'twice',
    'unique',
    'waits 2 3',
  ])
  expect(await acme.stats()).toMatchObject({ total: 0, expired: 2 })
  await world.advance(1)
  expect([(await quick.stats()).total, await quick.verify(), (await orders.verify()).ok]).toEqual([
    0,
    SOUND,
    true,
  ])
}

async function readCore() {
  const { store, namespace } = await loadRows('memory')
  const { quick } = await (await worldAtTheTime(store, namespace)).connect()
  await Promise.all([quick.verify(), quick.consumers(), quick.settings()])
}

async function checkBacklog() {
  const { store, namespace } = await loadRows('memory', BACKLOG_ROWS)
  const world = await worldAtTheTime(store, namespace)
  const { quick } = await world.connect()
  const { handler, payloads } = recorder(defineJob('text'), world.clock, 10)
  await quick.consume({ handlers: [handler], concurrency: 1 })
  await world.until(async () => (await quick.stats()).total === 0)
  expect(payloads().slice(0, 7)).toEqual(Array(7).fill('behind'))
  expect([payloads().length, await quick.verify()]).toEqual([16, SOUND])
}

async function checkLeases() {
  const { store, namespace } = await loadRows('memory', LEASE_ROWS)
  const world = await worldAtTheTime(store, namespace)
  const { quick } = await world.connect()
  expect(await quick.verify()).toEqual(SOUND)
  const { handler, payloads } = recorder(defineJob('text'), world.clock, 10)
  await quick.consume({ handlers: [handler] })
  await world.until(async () => (await quick.stats()).total === 0)
  expect([payloads(), await quick.verify()]).toEqual([['held'], SOUND])
}

function messagesIn(namespace, generated): [string, object][] {
  return namespace.nestedArray
    .filter((each) => each instanceof protobuf.Type)
    .flatMap((type) => [
      [type.name, generated[type.name]],
      ...messagesIn(type, generated[type.name]),
    ])
}

test("the features' fixture opens and drains, and the fixtures have every kind of record between them", async () => {
  const folder = fileURLToPath(new URL('../../proto/', import.meta.url))
  const files = readdirSync(folder).filter((name) => name.endsWith('.proto'))
  const messages = messagesIn(
    protobuf.loadSync(files.map((name) => folder + name)).lookup('quick'),
    records,
  )
  const stored = Buffer.concat([
    ...[...Object.values(FEATURE_ROWS).flat(), ...ROWS, ...BACKLOG_ROWS, ...LEASE_ROWS].map(
      ([, value]) => value,
    ),
    readFixture('features/moved.quick'),
    externalRecords(),
  ])
  const found = new Set()
  for (const [name, message] of messages) {
    const { decode } = message
    const spy = vi.spyOn(message, 'decode').mockImplementation((source, ...rest) => {
      // Only bytes from the fixtures count, and not what this release has written since.
      if (stored.includes(source.buf ?? source)) found.add(name)
      return decode.call(message, source, ...rest)
    })
    onTestFinished(() => spy.mockRestore())
  }

  await checkFeatures()
  await readCore()
  await checkBacklog()
  await checkLeases()
  expect(messages.length).toBeGreaterThan(40)
  expect(messages.map(([name]) => name).filter((name) => !found.has(name))).toEqual([])
})

function externalRecords() {
  return Buffer.from(
    Array.from(
      readFixture('features/external.json')
        .toString()
        .matchAll(/"hex": "(\w*)"/g),
      ([, hex]) => hex,
    ).join(''),
    'hex',
  )
}
