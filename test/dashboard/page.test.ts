import { EventEmitter, once } from 'node:events'
import type { Page } from 'playwright-core'
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { CHROMIUM } from '../../scripts/programs.js'
import { createDashboard, type DashboardOptions } from '../../src/dashboard/index.js'
import { connect, defineJob, PermanentError, snooze } from '../../src/index.js'
import { launchBrowser } from '../support/browser.js'
import { fill, recorder } from '../support/handlers.js'
import { serveOnLoopback } from '../support/http.js'
import { skipWithout } from '../support/skips.js'
import { openWorld } from '../support/world.js'

const MARKUP = '<img src=x onerror="document.title=1">/?#&%'
const token = 'correct+horse/battery=staple'
const job = defineJob<number>('count')
const doomed = defineJob<string>('doomed')

const browser = await launchBrowser()
beforeEach(({ skip }) => skipWithout(CHROMIUM, skip))
afterAll(() => browser?.close())

/** A page under a path prefix. It fails the test on a script error or a breach of its policy. */
async function setUp(options?: DashboardOptions) {
  if (browser === undefined) throw new Error('There is no browser')
  const opened = await openWorld('memory')
  const { world, clock, quick } = opened
  const dashboard = createDashboard(quick, { basePath: '/admin/queue', clock, ...options })
  const answered: string[] = []
  const origin = await serveOnLoopback((request, response) => {
    response.on('finish', () => answered.push(`${request.method} ${response.statusCode}`))
    dashboard(request, response)
  })
  const base = `${origin}/admin/queue`
  const page = await browser.newPage()
  page.setDefaultTimeout(20_000)
  await page.clock.install()
  const faults: string[] = []
  page.on('pageerror', ({ message }) => faults.push(message))
  page.on(
    'console',
    (line) => /Security Policy|Trusted/.test(line.text()) && faults.push(line.text()),
  )
  onTestFinished(async () => {
    await page.close()
    expect(faults).toEqual([])
  })
  return {
    ...opened,
    page,
    base,
    answered,
    open: (fragment = '') => page.goto(`${base}${fragment}`),
    /** Lets the time of one refresh pass, for the queue and for the page. */
    async tick() {
      await world.advance(2_000)
      await page.clock.fastForward(2_000)
    },
    async kill(tenant: string, message: string, ...ids: string[]) {
      for (const id of ids) await quick.tenant(tenant).enqueue(doomed, message, { id })
      const handler = doomed.handler((text) => Promise.reject(new PermanentError(text)))
      const consumer = await quick.consume({ handlers: [handler] })
      await world.settle()
      await world.finish(consumer.stop())
    },
  }
}

const shows = (page: Page, text: string | RegExp, selector = 'main') =>
  expect
    .poll(() => page.innerText(selector).then((all) => all.replace(/\s+/g, ' ')), {
      timeout: 20_000,
    })
    .toMatch(text)
const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true })
const link = (page: Page, name: string) => page.getByRole('link', { name, exact: true }).first()

describe('in a browser', () => {
  test('the overview follows the queue, and keeps the focus as its rows change places', async () => {
    const { page, open, tick, clock, quick, acme } = await setUp()
    await fill(acme, job, 3)
    await open()
    await shows(page, /no consumer is running\. Backlog 3 in 1 tenant/)
    await page.locator('td a', { hasText: 'acme' }).focus()

    await fill(quick.tenant('beta'), job, 1_200)
    await acme.pause()
    await quick.consume({ handlers: [recorder(job, clock, 400).handler], concurrency: 4 })
    await tick()
    await shows(page, /beta 100% 1,180 2s 0 acme paused 0% 3 2s 0/)
    await shows(page, /4 \/ 4/)
    expect(await page.locator(':focus').innerText()).toBe('acme')
    const chart = page.getByRole('img', { name: /^Backlog over .* at most 1.18K/ })
    await chart.hover({ position: { x: 1, y: 50 } })
    await shows(page, 'Backlog Items 3 ')
  })

  test('the keyboard alone finds a tenant, pauses it and cancels an item', async () => {
    const { page, open, acme } = await setUp()
    await acme.enqueue(job, 1, { id: 'one' })
    const tabTo = async (name: string) => {
      const focused = () =>
        page.evaluate(
          () => document.activeElement?.ariaLabel ?? document.activeElement?.textContent,
        )
      for (let tabs = 0; (await focused()) !== name; tabs++) {
        expect(tabs).toBeLessThan(30)
        await page.keyboard.press('Tab')
      }
    }
    const press = (name: string) => tabTo(name).then(() => page.keyboard.press('Enter'))
    await open()
    await shows(page, 'Backlog')
    await tabTo('Find tenants by prefix')
    await page.keyboard.type('ac\n')
    await shows(page, /begin with ac.* acme/)
    await press('acme')
    await shows(page, 'Job types')
    await press('Pause acme')
    await shows(page, 'acme paused')
    expect(await acme.settings()).toMatchObject({ paused: true })
    await page.keyboard.press('Enter')
    await shows(page, 'Resumed acme', '#notice')
    expect((await acme.settings()).paused).toBeUndefined()

    await press('Cancel one')
    await page.keyboard.press('Escape')
    await press('Cancel one')
    await shows(page, 'Cancel one of acme?', 'dialog')
    expect(await acme.item('one')).toBeDefined()
    await press('Cancel it')
    await shows(page, 'No items here')
    expect(await acme.item('one')).toBeUndefined()
  })

  test('dead items show their errors, and are retried singly or all at once', async () => {
    const { page, open, kill, acme } = await setUp()
    await kill('acme', 'no such order', 'one', 'two', 'three')
    await open('#/dead')
    await shows(page, 'PermanentError: no such order')
    await button(page, 'Retry one').click()
    await shows(page, 'Dead items 2 items')
    await button(page, 'Retry all dead of acme').click()
    await shows(page, 'Retry 2 dead items of acme?', 'dialog')
    const sent = page.waitForRequest(/retry-dead/)
    await button(page, 'Retry them').click()
    expect((await sent).postDataJSON()).toMatchObject({ asOf: expect.any(Number), limit: 2 })
    await shows(page, 'No item is dead')
    expect(await acme.stats()).toMatchObject({ waiting: 3, dead: 0 })
  })

  test("users' text is shown as text, in views that have URLs", async () => {
    const { page, open, kill } = await setUp()
    await kill(MARKUP, MARKUP, MARKUP)
    await open('#/dead')
    await link(page, MARKUP).click()
    await shows(page, 'Job types')
    await page.locator('a:has(code)').click()
    await page.reload()
    await shows(page, `${MARKUP} / ${MARKUP} dead`)
    await shows(page, `Payload ${JSON.stringify(MARKUP)}`)
    await shows(page, `PermanentError ${MARKUP}`)
    expect(await page.locator('main img').count()).toBe(0)
    await page.goBack()
    await shows(page, 'Job types')
  })

  test('an item shows its features, its progress, what it waits for, and then its result', async () => {
    const { page, open, tick, world, clock, quick, acme } = await setUp()
    const kept = defineJob<number>('kept', { keep: '1h' })
    await acme.enqueue(kept, 1, { id: 'first', orderKey: 'cart-7' })
    await acme.enqueue(kept, 2, { id: 'second', orderKey: 'cart-7' })
    const unique = await acme.enqueue(job, 3, {
      unique: 'only-one',
      expiresAt: new Date('2031-01-01'),
    })
    const handler = kept.handler(async (_, { progress }) => {
      progress({ percent: 40 })
      await new Promise<void>((resolve) => clock.after(6_000, resolve))
      return { receipt: 'r-1' }
    })
    await acme.enqueue(doomed, '', { id: 'asleep' })
    await quick.consume({
      handlers: [handler, doomed.handler(() => snooze('1h', { state: { step: 2 } }))],
    })
    await world.advance(5_000)
    await open('#/item?tenant=acme&id=second')
    await shows(page, /second blocked .*behind item 'first'/)
    await shows(page, 'Order key cart-7')
    await open(`#/item?tenant=acme&id=${unique.id}`)
    await shows(page, 'Unique only-one')
    await shows(page, 'Expires at 2031-01-01T00:00:00.000Z')
    await open('#/item?tenant=acme&id=asleep')
    await shows(page, 'Snooze State {"step":2}')
    await open('#/item?tenant=acme&id=first')
    await shows(page, 'Progress { "percent": 40 }')
    await tick()
    await shows(page, /first completed .* Value \{ "receipt": "r-1" \}/)
  })

  test('read-only, a tenant shows its limits and schedules, and the fleet its consumers', async () => {
    const { page, open, clock, quick, acme } = await setUp({ readOnly: true })
    await acme.configure({ concurrency: 3, rateLimit: { max: 10, per: '1m' } })
    await acme.schedules.declare('nightly', job, 1, { cron: '30 2 * * *', timeZone: 'UTC' })
    await acme.enqueue(job, 1, { delay: '90m' })
    await open('#/tenant?tenant=acme&state=delayed')
    await shows(page, '3 at once · 10 per 1m')
    await shows(page, 'nightly count 30 2 * * * UTC active in 2h 30m')
    await shows(page, 'delayed due in 1h 30m')
    await shows(page, 'Read-only', 'header')
    expect(await page.getByRole('button').count()).toBe(0)
    const { id } = await quick.consume({ handlers: [recorder(job, clock).handler] })
    await link(page, 'Fleet').click()
    await shows(page, id)
  })

  test('a tenant that is being moved shows the move, and no buttons', async () => {
    const { page, clock } = await setUp()
    const quick = await connect({ clusters: { east: 'memory:', west: 'memory:' } })
    onTestFinished(() => quick.close({ timeout: 0 }))
    const acme = quick.tenant('acme')
    await fill(acme, job, 3)
    const origin = await serveOnLoopback(createDashboard(quick, { clock }))
    // The move stops at its first commit in the new cluster after the tenant was closed.
    const { db } = await quick.connection.clusters.open('west')
    const write = db.write.bind(db)
    const gate = new EventEmitter()
    db.write = async (...args) => {
      if ((await acme.stats()).transfer && gate.emit('reached')) await once(gate, 'open')
      return write(...args)
    }
    const reached = once(gate, 'reached')
    const moved = acme.moveTo('west')
    await reached
    await page.goto(`${origin}/#/tenant?tenant=acme`)
    await shows(page, /Move \(west\) began .* so far.* Ready 3/)
    expect(await page.getByRole('button').count()).toBe(0)
    db.write = write
    gate.emit('open')
    await moved
    await link(page, 'Tenants').click()
    await shows(page, 'acme west 3')
  })

  test('in an outage the last figures stay, marked as old, until the store is back', async () => {
    const { page, open, tick, link, acme } = await setUp()
    await fill(acme, job, 3)
    await open()
    await shows(page, 'Backlog 3')
    link.isDown = true
    await tick()
    await shows(page, /The store is out of reach.* These figures are from/, '#trouble')
    await shows(page, 'Backlog 3')
    link.isDown = false
    await fill(acme, job, 1)
    await tick()
    await shows(page, 'Backlog 4')
    expect(await page.innerText('#trouble')).toBe('')
  })

  test('the token is typed or comes in a link, and stays neither in the URL nor within reach of scripts', async () => {
    const { page, open } = await setUp({ token })
    await open('#/fleet')
    await page.getByLabel('token').fill('wrong')
    await page.keyboard.press('Enter')
    await shows(page, 'That is not the token', '#notice')
    await page.getByLabel('token').fill(token)
    await page.keyboard.press('Enter')
    await shows(page, 'No consumer is running')
    expect(await page.context().cookies()).toMatchObject([
      { path: '/admin/queue/api', httpOnly: true },
    ])

    await page.context().clearCookies()
    await page.goto('about:blank')
    await open(`#token=${token}`)
    await shows(page, 'Backlog 0')
    expect(page.url()).toMatch(/\/admin\/queue\/#\/overview$/)
  })

  test('a page of another origin cannot make a change', async () => {
    const { page, base, answered, acme } = await setUp()
    await page.goto(await serveOnLoopback((_, response) => response.end('another site')))
    await page.evaluate(async (url) => {
      const init = { method: 'POST', body: '{"tenant":"acme"}' }
      await fetch(url, { ...init, mode: 'no-cors' }).catch(() => {})
      await fetch(url, { ...init, headers: { 'content-type': 'application/json' } }).catch(() => {})
    }, `${base}/api/pause`)
    expect(answered).toEqual(['POST 403', 'OPTIONS 405'])
    expect((await acme.settings()).paused).toBeUndefined()
  })

  test('it follows the light or dark setting, and fits a phone', async () => {
    const { page, open, acme } = await setUp()
    await fill(acme, job, 3)
    await page.setViewportSize({ width: 380, height: 700 })
    for (const view of ['#/overview', '#/tenant?tenant=acme']) {
      await open(view)
      await shows(page, view.includes('acme') ? 'Job types' : 'Busiest')
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(380)
    }
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor)
    expect(await background()).toBe('rgb(246, 247, 249)')
    await page.emulateMedia({ colorScheme: 'dark' })
    expect(await background()).toBe('rgb(15, 18, 24)')
  })
})
