import { describe, expect, test } from 'vitest'
import { createDashboard } from '../../src/dashboard/index.js'
import { defineJob, PermanentError } from '../../src/index.js'
import { fill, upTo } from '../support/handlers.js'
import { ask, serveOnLoopback } from '../support/http.js'
import { type StoreKind, storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'

const job = defineJob<number>('count')
const VIEWS = ['overview', 'fleet', 'dead', 'tenants?sort=lag', 'tenant?tenant=acme']

async function setUp(kind: StoreKind) {
  const opened = await openWorld(kind)
  const origin = await serveOnLoopback(createDashboard(opened.quick, { clock: opened.clock }))
  const view = async (path: string) => (await ask(origin, `/api/${path}`)).json.data
  return { ...opened, origin, view }
}

describe.each(storeKinds)('on the %s store', (kind) => {
  test('twenty tabs read the store no more than one does', async () => {
    const { clock, link, cluster, acme, view } = await setUp(kind)
    await fill(acme, job, 3)
    const readsFor = async (tabs: number) => {
      clock.jump(2_000)
      // A view's transactions would race to refresh the cached settings, in a varying number of reads.
      await cluster.db.read((tx) => cluster.settings.refresh(tx))
      const { reads } = link.traffic
      for (const path of VIEWS) {
        const separator = path.includes('?') ? '&' : '?'
        await Promise.all(upTo(tabs).map((tab) => view(`${path}${separator}tab=${tab}`)))
      }
      return link.traffic.reads - reads
    }
    await readsFor(1)
    const alone = await readsFor(1)
    expect(alone).toBeGreaterThan(0)
    expect(await readsFor(20)).toBe(alone)
  })

  test('a change shows at once, in the views that were being shared', async () => {
    const { acme, origin, view } = await setUp(kind)
    await fill(acme, job, 1)
    expect((await view('tenants')).tenants).toMatchObject([{ paused: false }])
    await ask(origin, '/api/pause', {}, { tenant: 'acme' })
    expect((await view('tenants')).tenants).toMatchObject([{ paused: true }])
  })

  test('the history has the last quarter of an hour', async () => {
    const { clock, acme, view } = await setUp(kind)
    for (const minutes of [0, 10, 10]) {
      clock.jump(minutes * 60_000)
      await fill(acme, job, 1)
      await view('overview')
    }
    expect((await view('overview')).history).toMatchObject([
      { backlog: 2, lag: 600_000 },
      { backlog: 3, lag: 1_200_000 },
    ])
  })

  test('tenants and items are paged to their ends, and tenants are ranked within a prefix', async () => {
    const { quick, view } = await setUp(kind)
    await Promise.all(upTo(52).map((n) => fill(quick.tenant(`t${n + 10}`), job, n === 15 ? 50 : 1)))
    const first = await view('tenants?sort=name')
    const last = await view(`tenants?sort=name&after=${first.next}`)
    expect(first.tenants).toHaveLength(50)
    expect(last).toEqual({
      sort: 'name',
      tenants: ['t60', 't61'].map((tenant) => expect.objectContaining({ tenant })),
    })
    const ranked = await view('tenants?prefix=t2&sort=backlog')
    expect([ranked.tenants.length, ranked.tenants[0].tenant]).toEqual([10, 't25'])

    const one = await view('tenant?tenant=t25')
    const two = await view(`tenant?tenant=t25&after=${one.next}`)
    expect([...one.items, ...two.items].map(({ payload }) => Number(payload))).toEqual(upTo(50))
    expect(two.next).toBeUndefined()
  })

  test("a cluster's local work is listed under a name that opens it", async () => {
    const { quick, view } = await setUp(kind)
    await fill(quick.local(), job, 2)
    const [{ tenant }] = (await view('tenants')).tenants
    expect((await view(`tenant?tenant=${tenant}`)).items).toHaveLength(2)
  })

  test('a large payload is cut short, and bytes are shown in hex', async () => {
    const { acme, view } = await setUp(kind)
    await acme.enqueue(defineJob('large'), 'x'.repeat(200_000), { id: 'large' })
    await acme.enqueue(defineJob('raw', { codec: 'bytes' }), Buffer.from([0, 255]), { id: 'raw' })
    expect((await view('tenant?tenant=acme&type=large')).items[0].payload).toMatch(
      /^"x{199}… \(cut short\)$/,
    )
    expect((await view('item?tenant=acme&id=large')).item.payload.length).toBeLessThan(66_000)
    expect((await view('item?tenant=acme&id=raw')).item.payload).toBe('2 bytes: 00 ff')
  })

  test('an outage is status 503 for every view, until it ends', async () => {
    const { clock, link, origin } = await setUp(kind)
    const statuses = () =>
      Promise.all(VIEWS.map(async (path) => (await ask(origin, `/api/${path}`)).status))
    link.isDown = true
    expect(await statuses()).toEqual(VIEWS.map(() => 503))
    link.isDown = false
    clock.jump(2_000)
    expect(await statuses()).toEqual(VIEWS.map(() => 200))
  })

  test('retrying the dead items touches no more than the page showed, and none that died since', async () => {
    const { world, clock, quick, acme, origin } = await setUp(kind)
    const asOf = clock.now()
    clock.jump(1)
    await fill(acme, job, 3)
    const consumer = await quick.consume({
      handlers: [job.handler(() => Promise.reject(new PermanentError('no')))],
    })
    await world.until(async () => (await acme.stats()).dead === 3)
    await world.finish(consumer.stop())
    const retry = async (shown: object) =>
      (await ask(origin, '/api/retry-dead', {}, { tenant: 'acme', ...shown })).json.changed
    expect([await retry({ asOf, limit: 3 }), await retry({ asOf: clock.now(), limit: 2 })]).toEqual(
      [0, 2],
    )
  })
})

test.each([
  ['tenant', 'tenant must be'],
  ['tenant?tenant=acme&state=asleep', 'state must be one of'],
  ['tenant?tenant=acme&after=nonsense', 'after must be'],
  ['tenants?sort=size', 'sort must be one of'],
  ['item?tenant=acme', 'id must be'],
])('the view %s is refused by name', async (path, message) => {
  const { origin } = await setUp('memory')
  const text = expect.stringContaining(message)
  expect(await ask(origin, `/api/${path}`)).toMatchObject({ status: 400, text })
})
