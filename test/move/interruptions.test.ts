import { expect, test } from 'vitest'
import { defineJob } from '../../src/index.js'
import { openClusters, problemsOf } from '../support/clusters.js'
import { job, nameOf, populate } from './fixtures.js'

/** Acme is too large for an export to read at once, so an export closes it. */
async function open() {
  const { world } = await openClusters(['memory', 'memory'])
  const process = await world.start()
  await populate(process.acme, 2)
  return { world, ...process }
}

const beginExport = (tenant, options = {}) => tenant.export(options)[Symbol.asyncIterator]().next()

test("an export's signal opens the tenant, though its reader has stalled", async () => {
  const { world, acme } = await open()
  const stop = new AbortController()
  await beginExport(acme, { signal: stop.signal })
  stop.abort()
  await world.settle()
  expect((await acme.enqueue(job, 1)).created).toBe(true)
})

test('a wait keeps to its timeout and its signal while the tenant is closed', async () => {
  const { world, acme } = await open()
  const { id } = await acme.enqueue(defineJob('kept', { keep: '1h' }), 1)
  await beginExport(acme)
  const stop = new AbortController()
  const { signal } = stop
  const waits = Promise.allSettled([
    acme.awaitResult(id, { timeout: 200 }),
    acme.awaitResult(id, { signal }),
    acme.queue('q').dequeue({ wait: '20s', signal }),
  ])
  await world.advance(100)
  stop.abort('enough')
  expect(await world.finish(waits)).toMatchObject([
    { reason: { code: 'TENANT_MOVING' } },
    { reason: 'enough' },
    { reason: 'enough' },
  ])
})

test('importing a tenant into itself is refused, and leaves it open', async () => {
  const { acme } = await open()
  await expect(acme.import(acme.export())).rejects.toThrow('is not empty')
  expect(await nameOf(acme)).toBe('Acme')
})

test.each(['a move', 'an export'])('close() during %s leaves the tenant open', async (transfer) => {
  const { world, quick, acme } = await open()
  await new Promise((onProgress) => {
    if (transfer === 'a move')
      acme.moveTo('west', { onProgress: () => onProgress(quick.close()) }).catch(() => {})
    else beginExport(acme).then(() => onProgress(quick.close()))
  })
  const next = await world.start()
  expect([
    await nameOf(next.acme),
    await next.acme.cluster(),
    await problemsOf(next.quick),
  ]).toEqual(['Acme', 'east', []])
})

test('a deletion goes on to its end when its onProgress throws', async () => {
  const { acme } = await open()
  await expect(acme.delete({ onProgress: () => JSON.parse('') })).rejects.toThrow(SyntaxError)
  expect(await nameOf(acme)).toBeUndefined()
})
