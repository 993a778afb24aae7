import { describe, expect, test } from 'vitest'
import { ExportWriter } from '../../src/move/export-file.js'
import { freezeAt, openClusters, problemsOf, storedIn } from '../support/clusters.js'
import { recorder } from '../support/handlers.js'
import { storeKinds } from '../support/stores.js'
import { collect, inChunks, job, nameOf, populate } from './fixtures.js'

async function open(kind, megabytes) {
  const { world } = await openClusters([kind])
  const process = await world.start()
  await populate(process.acme, megabytes)
  return { world, ...process, before: await storedIn(process.quick, 'east', 'acme') }
}

describe.each(storeKinds)('on %s', (kind) => {
  test.each([0, 2])(
    'an export of %i MB is imported under another name and namespace, and runs there',
    async (megabytes) => {
      const { world, quick, acme, before } = await open(kind, megabytes)
      const file = await collect(acme.export())
      const other = (await world.start({ namespace: '-other' })).quick
      const size = await other.tenant('copy').import(inChunks(file, megabytes ? 65_536 : 7))
      expect(size.keys).toBe(before.length)
      expect(await storedIn(other, 'east', 'copy')).toEqual(before)
      expect([...(await problemsOf(quick)), ...(await problemsOf(other))]).toEqual([])
      const { handler, runs } = recorder(job, world.clock, 0)
      for (const each of [quick, other]) await each.consume({ handlers: [handler] })
      await world.until(() => runs.length === 2, 2_000)
      expect(runs.map(({ item }) => item.tenant).toSorted()).toEqual(['acme', 'copy'])
    },
  )

  test('a large file that is cut short leaves nothing, and nobody sees a part of it', async () => {
    const { world, quick, acme } = await open(kind, 2)
    const file = await collect(acme.export())
    const copy = quick.tenant('copy')
    let glimpse: Promise<unknown> | undefined
    const onProgress = () => (glimpse ??= copy.transact((tx) => tx.data.get(['blob', 0])))
    await expect(copy.import(inChunks(file.subarray(0, -50)), { onProgress })).rejects.toThrow(
      /cut short/,
    )
    expect(await world.finish(glimpse)).toBeUndefined()
    expect(await storedIn(quick, 'east', 'copy')).toEqual([])
    expect(await problemsOf(quick)).toEqual([])
  })

  test('an import that stops at any step is repeated, and changes nothing when it wakes', async () => {
    const { world, quick, acme, before } = await open(kind, 1.1)
    const file = await collect(acme.export())
    const copy = quick.tenant('copy')
    for (let step = 2; ; step++) {
      const importer = await world.start()
      const { frozen, resume } = freezeAt(importer.links, step)
      const stale = importer.quick
        .tenant('copy')
        .import(inChunks(file))
        .then(
          () => 'done',
          ({ code }) => code,
        )
      if ((await Promise.race([frozen, stale])) === 'done') return expect(step).toBeGreaterThan(4)
      world.clock.jump(5_000)
      if (step % 2 === 0) {
        expect(await copy.abortTransfer()).toBe(true)
        expect(await storedIn(quick, 'east', 'copy')).toEqual([])
      }
      await copy.import(inChunks(file))
      resume()
      expect(await world.finish(stale)).toBe('TENANT_MOVING')
      expect(await storedIn(quick, 'east', 'copy')).toEqual(before)
      await copy.delete()
    }
  })

  test('a deletion removes all of one tenant, and one that was interrupted can only be finished', async () => {
    const { world, quick, acme } = await open(kind, 2)
    await populate(quick.tenant('acme2'))
    const deleter = await world.start()
    const { frozen, resume } = freezeAt(deleter.links, 3)
    const stale = deleter.acme.delete().catch(({ code }) => code)
    await frozen
    world.clock.jump(5_000)
    await expect(acme.abortTransfer()).rejects.toThrow(/delete the tenant again/)
    await acme.delete()
    expect(await storedIn(quick, 'east', 'acme')).toEqual([])
    await populate(acme)
    resume()
    expect(await world.finish(stale)).toBe('TENANT_MOVING')
    expect([await nameOf(acme), await nameOf(quick.tenant('acme2'))]).toEqual(['Acme', 'Acme'])
    expect(await problemsOf(quick)).toEqual([])
  })
})

test('an export is of one moment, and a reader that leaves early reopens the tenant', async () => {
  const { world, quick, acme, before } = await open('memory', 2)
  const chunks = []
  let written: Promise<unknown> | undefined
  for await (const chunk of acme.export()) {
    chunks.push(chunk)
    written ??= acme.transact((tx) => tx.data.set(['name'], 'Later'))
    await world.advance(300)
  }
  await world.finish(written)
  await quick.tenant('copy').import(inChunks(Buffer.concat(chunks)))
  expect(await storedIn(quick, 'east', 'copy')).toEqual(before)
  for await (const _ of acme.export()) break
  expect(await nameOf(acme)).toBe('Later')
})

test('a file that is changed or cut at any byte is refused', async () => {
  const { quick } = await open('memory', 0)
  await quick.tenant('small').transact((tx) => tx.data.set(['name'], 'Small'))
  const file = await collect(quick.tenant('small').export())
  const copy = quick.tenant('copy')
  for (let at = 0; at < file.length; at++) {
    const changed = Buffer.from(file)
    changed[at] ^= 2
    for (const bad of [changed, file.subarray(0, at)])
      await expect(copy.import(inChunks(bad))).rejects.toMatchObject({ name: 'QuickError' })
  }
  expect(await storedIn(quick, 'east', 'copy')).toEqual([])
})

test('an import names what is wrong with its input', async () => {
  const { quick, acme, before } = await open('memory', 0)
  const file = await collect(acme.export())
  const writer = new ExportWriter()
  const overFence = Buffer.concat([
    writer.header({ namespace: 'n', tenant: 't', exportedAt: 0 }),
    writer.rows([[Buffer.of(0x14), Buffer.alloc(0)]]),
    writer.end(),
  ])
  const importing = (bytes) => quick.tenant('copy').import(inChunks(Buffer.from(bytes)))
  await expect(importing('')).rejects.toThrow(/is empty/)
  await expect(importing('{"tenant":"acme","type":"job"}')).rejects.toThrow(/not an export/)
  await expect(importing('fdb-quick export 2\n')).rejects.toMatchObject({
    code: 'UNSUPPORTED_FORMAT',
  })
  await expect(importing(Buffer.concat([file, file]))).rejects.toThrow(/after its end/)
  await expect(importing(overFence)).rejects.toThrow(/no tenant can own/)
  await expect(acme.import('acme.quick' as never)).rejects.toThrow(/must be a stream/)
  await expect(acme.import(inChunks(file))).rejects.toThrow(/not empty/)
  expect(await storedIn(quick, 'east', 'acme')).toEqual(before)
  expect(await problemsOf(quick)).toEqual([])
})

test('a signal ends an import whose input has stalled', async () => {
  const { world, quick, acme } = await open('memory', 0)
  const file = await collect(acme.export())
  async function* stalling() {
    yield file.subarray(0, -1)
    await new Promise(() => {})
  }
  const stop = new AbortController()
  const importing = quick.tenant('copy').import(stalling(), { signal: stop.signal })
  await world.settle()
  stop.abort(new Error('Enough'))
  await expect(importing).rejects.toThrow('Enough')
  expect(await nameOf(quick.tenant('copy'))).toBeUndefined()
})

test('deleting, exporting or aborting a mistyped name writes nothing', async () => {
  const { quick, links } = await open('memory', 0)
  const { commits } = links.east.traffic
  const typo = quick.tenant('acne')
  expect(await typo.delete()).toEqual({ keys: 0, bytes: 0 })
  expect(await typo.abortTransfer()).toBe(false)
  await collect(typo.export())
  expect(links.east.traffic.commits).toBe(commits)
})
