import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { encode, records } from '../../src/base/records.js'
import { connect, type Quick } from '../../src/index.js'
import { invalid, refusal } from '../base/refusal.js'
import { scratchFolder, scratchLocation, storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'
import { GARBAGE, mail } from '../zone/jobs-zone.js'

const APP = fileURLToPath(new URL('./closing-app.js', import.meta.url))
const totalOf = async (quick: Quick) => (await quick.stats()).total

async function open(...args: Parameters<typeof connect>) {
  const quick = await connect(...args)
  onTestFinished(() => quick.close())
  return quick
}

test('a folder can be named by a path, a URL, $QUICK_URL or a cluster', async () => {
  const folder = join(scratchFolder(), 'a b')
  vi.stubEnv('QUICK_URL', `file:${folder}`)
  onTestFinished(() => void vi.unstubAllEnvs())
  const sources = [
    `file:${folder}`,
    pathToFileURL(folder).href,
    undefined,
    { clusters: { east: `file:${folder}` } },
  ]
  const seen = []
  for (const source of sources) {
    const acme = (await open(source)).tenant('acme')
    await acme.enqueue(mail, 0)
    seen.push(`${await acme.cluster()} ${(await acme.stats()).total}`)
  }
  expect(seen).toEqual(['default 1', 'default 2', 'default 3', 'east 4'])
})

test('each memory: store is its own', async () => {
  await (await open('memory:')).tenant('acme').enqueue(mail, 0)
  expect(await totalOf(await open('memory:'))).toBe(0)
})

test.each([
  '',
  './folder',
  'file:',
  'file://host/folder',
  'file:///a%2Fb',
  'fdb://host',
  'memory:name',
  'redis:',
  7,
  new URL('file:///folder'),
])('%o is not a store', async (source) => {
  await expect(connect(source as never)).rejects.toEqual(
    invalid("must be 'file:FOLDER', 'fdb:CLUSTER_FILE'"),
  )
})

test.each([
  ["The first argument has no option 'namespace'", { namespace: 'shop' }, undefined],
  ['at least one named store', { clusters: {} }, undefined],
  ["options has no option 'namepsace'", 'memory:', { namepsace: 'shop' }],
  ['options.namespace must be at most 64 bytes', 'memory:', { namespace: 'n'.repeat(65) }],
  ['options.logger must be a pino logger', 'memory:', { logger: console }],
  ['options.shards must be an integer from 1 to 256', 'memory:', { shards: 257 }],
])('connect is refused with: %s', async (message, source, options) => {
  await expect(connect(source as never, options as never)).rejects.toEqual(invalid(message))
})

test('create: false makes no folder', async () => {
  const folder = join(scratchFolder(), 'absent')
  await expect(connect(`file:${folder}`, { create: false })).rejects.toEqual(
    refusal('STORE_NOT_FOUND'),
  )
  expect(existsSync(folder)).toBe(false)
})

test('within() says what to use on an embedded store', async () => {
  const acme = (await open('memory:')).tenant('acme')
  expect(() => acme.within({})).toThrow(refusal('WRONG_CLUSTER', 'Use transact()'))
})

describe.each(storeKinds.filter((kind) => kind !== 'memory'))(
  'connections to one %s store',
  (kind) => {
    test('share a namespace, even if they create it together, and see nothing of another', async () => {
      const { url, namespace } = scratchLocation(kind)
      const elsewhere = { namespace: scratchLocation(kind).namespace }
      const [one, two] = await Promise.all([open(url, { namespace }), open(url, { namespace })])
      await Promise.all([one, two].map((quick) => quick.tenant('acme').enqueue(mail, 0)))
      await expect(connect(url, { ...elsewhere, create: false })).rejects.toEqual(
        refusal('STORE_NOT_FOUND', elsewhere.namespace),
      )
      await expect(connect(url, { namespace, shards: 2 })).rejects.toEqual(
        invalid('was created with 16'),
      )
      expect([
        await totalOf(await open(url, { namespace, create: false })),
        await totalOf(await open(url, elsewhere)),
      ]).toEqual([2, 0])
      expect((await one.verify()).problems).toEqual([])
    })

    test('a process exits after close(), with its un-awaited writes stored and its wait ended', async () => {
      const { url, namespace } = scratchLocation(kind)
      const { stdout, stderr } = await promisify(execFile)(
        process.execPath,
        [APP, url, namespace],
        { timeout: 30_000 },
      )
      expect([stdout, stderr]).toEqual(['CLOSED\n', ''])
      const acme = (await open(url, { namespace })).tenant('acme')
      expect([(await acme.stats()).total, (await acme.queue('inbox').counts()).total]).toEqual([
        1, 1,
      ])
    })
  },
)

describe.each(storeKinds)('a connection on %s', (kind) => {
  test.each([
    [
      encode(records.Namespace, { formatVersion: 3 }),
      refusal('UNSUPPORTED_FORMAT', /Namespace 'test-.*' has storage format 3/),
    ],
    [GARBAGE, refusal('CORRUPT_RECORD', "namespace 'test-")],
  ])('refuses by name a namespace that it cannot read (%#)', async (record, error) => {
    const { world, tamper, cluster } = await openWorld(kind)
    await tamper((tx) => tx.set(cluster.keys.record, record))
    await expect(world.connect()).rejects.toEqual(error)
  })

  test.each<[string, (quick: Quick) => Promise<unknown>]>([
    ['an enqueue', (quick) => quick.tenant('acme').enqueue(mail, 0)],
    ['a transaction', (quick) => quick.tenant('acme').transact((tx) => tx.enqueue(mail, 0))],
    ["a queue's enqueue", (quick) => quick.tenant('acme').queue('inbox').enqueue(0)],
    ["a tenant's pause", (quick) => quick.tenant('acme').pause()],
    ["a type's pause", (quick) => quick.pause(mail)],
    ['new defaults', (quick) => quick.configure({ defaults: { weight: 2 } })],
  ])('lets %s finish before it closes, and then refuses another', async (_, write) => {
    const { url, namespace } = scratchLocation(kind)
    const quick = await connect(url, { namespace })
    const results = await Promise.allSettled([write(quick), quick.close(), quick.close()])
    expect(results).toMatchObject(Array(3).fill({ status: 'fulfilled' }))
    await expect(write(quick)).rejects.toEqual(refusal('CLOSED'))
  })

  test('closes by its deadline, although a write is stuck', async () => {
    const { acme, quick, world, clock } = await openWorld(kind)
    const start = clock.now()
    void acme.transact(() => new Promise(() => {}))
    await world.finish(quick.close({ timeout: '3s' }))
    expect(clock.now() - start).toBe(3_000)
  })
})
