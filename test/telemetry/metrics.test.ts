import { Counter, Registry } from 'prom-client'
import { describe, expect, test } from 'vitest'
import { defineJob } from '../../src/index.js'
import { collectMetrics, type Metrics } from '../../src/telemetry/index.js'
import { fill, recorder, upTo } from '../support/handlers.js'
import { parseMetrics } from '../support/http.js'
import { storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'

const job = defineJob<number>('count', { retry: { maxAttempts: 2, backoff: { initial: 100 } } })
const scrape = async ({ registry }: Metrics) => parseMetrics(await registry.metrics())

describe.each(storeKinds)('on the %s store', (kind) => {
  test('items are counted and timed by type', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const metrics = collectMetrics(quick)
    const failing = defineJob<number>('fail', {
      retry: { maxAttempts: 2, backoff: { initial: 100 } },
    })
    await fill(acme, job, 3)
    await acme.enqueue(job, 3, { id: 'cancelled' })
    await fill(acme, failing, 1)
    await world.advance(2_000)
    const handlers = [recorder(job, clock, 500).handler, failing.handler(() => JSON.parse('{'))]
    await quick.consume({ handlers, concurrency: 10 })
    await world.advance(400)
    expect(await scrape(metrics)).toMatchObject({
      quick_workers: 10,
      quick_workers_busy: 4,
      quick_consumers_ready: 1,
      quick_leased_items: 4,
      quick_pointer_wait_seconds_sum: 2,
    })
    await acme.cancel('cancelled')
    await world.advance(2_000)
    expect(await scrape(metrics)).toMatchObject({
      'quick_items_enqueued_total{type="count"}': 4,
      'quick_items_completed_total{type="count"}': 3,
      'quick_lease_losses_total{type="count"}': 1,
      'quick_items_dead_total{type="count"}': 0,
      'quick_items_failed_total{type="fail"}': 2,
      'quick_items_dead_total{type="fail"}': 1,
      'quick_item_wait_seconds_sum{type="count"}': 8,
      'quick_handler_duration_seconds_sum{type="count"}': 2,
      quick_lease_conflicts_total: 0,
      quick_workers_busy: 0,
      quick_backlog_items: 0,
      quick_dead_items: 1,
      quick_time_to_drain_seconds: 0,
    })
  })

  test('time to drain and workers needed follow the measured rates', async () => {
    const { world, clock, quick, acme } = await openWorld(kind)
    const metrics = collectMetrics(quick, { drainWithin: '10s' })
    await fill(acme, job, 140)
    await world.advance(3_000)
    const stalled = await scrape(metrics)
    expect(stalled).toMatchObject({
      quick_backlog_items: 140,
      quick_lag_seconds: 3,
      quick_pointer_lag_seconds: 3,
      quick_time_to_drain_seconds: Number.POSITIVE_INFINITY,
    })
    expect(stalled).not.toHaveProperty('quick_workers_needed')

    // Four items a second: after ten seconds, 100 are left.
    await quick.consume({ handlers: [recorder(job, clock, 500).handler], concurrency: 2 })
    await world.advance(10_000)
    const { quick_time_to_drain_seconds: seconds, quick_workers_needed: workers } =
      await scrape(metrics)
    expect(seconds).toBeGreaterThanOrEqual(24)
    expect(seconds).toBeLessThanOrEqual(28)
    expect([5, 6]).toContain(workers)
  })

  test('in an outage a scrape still succeeds, without the figures that it cannot know', async () => {
    const { world, quick, link, acme } = await openWorld(kind)
    const metrics = collectMetrics(quick)
    await fill(acme, job, 1)
    expect(await scrape(metrics)).toMatchObject({ quick_store_up: 1, quick_backlog_items: 1 })
    link.isDown = true
    await world.advance(1_000)
    const during = await world.finish(scrape(metrics))
    expect(during).toMatchObject({
      quick_store_up: 0,
      'quick_items_enqueued_total{type="count"}': 1,
    })
    expect(during).not.toHaveProperty('quick_backlog_items')
    link.isDown = false
    await world.advance(1_000)
    expect(await scrape(metrics)).toMatchObject({ quick_store_up: 1, quick_backlog_items: 1 })
  })
})

test('a store that hangs delays a scrape by four seconds at most', async () => {
  const { world, clock, quick } = await openWorld('memory')
  const metrics = collectMetrics(quick)
  quick.overview = () => new Promise(() => {})
  const start = clock.now()
  expect(await world.finish(scrape(metrics))).toMatchObject({ quick_store_up: 0 })
  expect(clock.now() - start).toBe(4_000)
})

test('a count that is too long for one scrape goes on at the next, and the store is up', async () => {
  const { world, clock, quick, link } = await openWorld('memory')
  const metrics = collectMetrics(quick)
  await Promise.all(upTo(100).map((n) => fill(quick.tenant(`t${n}`), job, 20)))
  const begin = link.begin.bind(link)
  link.begin = (options) => {
    const attempt = begin(options)
    // Only the search for the next tenant takes time: those reads cannot overlap.
    const getRange: typeof attempt.getRange = (range, given) => {
      if (given?.maxBytes === 200_000) clock.jump(45)
      return attempt.getRange(range, given)
    }
    return new Proxy(attempt, {
      get: (target, key) => (key === 'getRange' ? getRange : Reflect.get(target, key)),
    })
  }
  const first = await scrape(metrics)
  expect(first).toMatchObject({ quick_store_up: 1, quick_lag_seconds: expect.any(Number) })
  expect(first).not.toHaveProperty('quick_backlog_items')
  link.begin = begin
  await world.advance(10_000)
  expect(await scrape(metrics)).toMatchObject({ quick_store_up: 1, quick_backlog_items: 2_000 })
})

test('the series grow with neither tenants nor, past a hundred, types', async () => {
  const { quick } = await openWorld('memory')
  const metrics = collectMetrics(quick)
  const seriesAfter = async (batch: string) => {
    const enqueue = (n: number) =>
      quick.tenant(`${batch}${n}`).enqueue(defineJob(`${batch}${n}`), null)
    await Promise.all(upTo(110).map(enqueue))
    return Object.keys(await scrape(metrics))
  }
  expect(await seriesAfter('a')).toEqual(await seriesAfter('b'))
  expect(await scrape(metrics)).toMatchObject({ 'quick_items_enqueued_total{type="(other)"}': 120 })
})

test("it shares an app's registry, and leaves only the app's metrics there on close", async () => {
  const { quick, link } = await openWorld('memory')
  const registry = new Registry()
  new Counter({ name: 'orders_total', help: 'Orders', registers: [registry] })
  const metrics = collectMetrics(quick, { registry, queue: false })
  const { reads } = link.traffic
  expect(await scrape(metrics)).toMatchObject({ orders_total: 0, quick_workers: 0 })
  expect(link.traffic.reads).toBe(reads)
  expect(() => collectMetrics(quick, { registry })).toThrow(
    'already has the metrics of a connection',
  )
  metrics.close()
  expect(await scrape(metrics)).toEqual({ orders_total: 0 })
  expect(quick.connection.clusters.runtime.events.wants('completed')).toBe(false)
})

test('bad arguments are refused by name', async () => {
  const { quick } = await openWorld('memory')
  expect(() => collectMetrics(Promise.resolve(quick) as never)).toThrow(
    'quick must be what connect()',
  )
  expect(() => collectMetrics(quick, { registry: {} as never })).toThrow('options.registry must be')
  expect(() => collectMetrics(quick, { drainWithin: 5 })).toThrow('options.drainWithin must be')
})
