import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { describe, expect, test, vi } from 'vitest'
import { addressFlag } from '../../../../src/cli/commands/work/address.js'
import { defineJob } from '../../../../src/index.js'
import { Run, run, scratchQueue, sharedKinds } from '../../../support/cli.js'
import { ask, parseMetrics, serveOnLoopback } from '../../../support/http.js'
import { scratchFolder } from '../../../support/stores.js'

const HANDLERS = fileURLToPath(new URL('../../fixtures/handlers.js', import.meta.url))
const WORK = ['work', HANDLERS, '--json', '--concurrency', '3', '--http', '0']
const SAID = 'quick_items_completed_total{type="say"}'

async function endpointsOf(work: Run) {
  const [{ url }] = await work.logged('serving')
  const scrape = async () => parseMetrics((await ask(url, '/metrics')).text)
  return {
    url,
    scrape,
    probe: () =>
      Promise.all(['/healthz', '/readyz'].map(async (path) => (await ask(url, path)).status)),
    scraped: (expected: object) =>
      vi.waitFor(async () => expect(await scrape()).toMatchObject(expected), { timeout: 30_000 }),
  }
}

test.each([
  ['9090', { host: '127.0.0.1', port: 9090 }],
  ['0.0.0.0:80', { host: '0.0.0.0', port: 80 }],
  ['[::]:0', { host: '::', port: 0 }],
])('--http %s is understood', (text, address) => {
  expect(addressFlag('--http')(text)).toEqual(address)
})

test.each(['', '65536', ':9090', 'localhost', '::1:80', '-1'])('--http %j is refused', (text) => {
  expect(() => addressFlag('--http')(text)).toThrow('--http must be a port or HOST:PORT')
})

test('a port that is in use ends it before it consumes', async () => {
  const { port } = new URL(await serveOnLoopback(() => {}))
  const stderr = expect.stringMatching(/^quick: Cannot listen .* it is in use.*\n$/)
  expect(await run(['work', HANDLERS, '--http', port])).toMatchObject({ code: 1, stderr })
})

test('while its module loads, it is healthy and not ready', async () => {
  const file = join(scratchFolder(), 'jobs.mjs')
  writeFileSync(file, 'await new Promise(() => {})')
  const { url, probe, scrape } = await endpointsOf(new Run(['work', file, '--json', '--http', '0']))
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/)
  expect(await probe()).toEqual([200, 503])
  expect(await scrape()).toEqual({})
  expect((await ask(url, '/')).status).toBe(404)
})

describe.each(sharedKinds)('on the %s store', (kind) => {
  test.each([
    ['alone', 1, []],
    ['supervised', 2, ['--processes', '2']],
  ])(
    '%s, it adds up its workers, counts the backlog once, and is not ready once it drains',
    async (_, processes, flags) => {
      const { quick, start } = await scratchQueue(kind)
      const acme = quick.tenant('acme')
      await acme.enqueue(defineJob('say'), 'hello')
      await acme.enqueue(defineJob('hold'), { untilFile: join(scratchFolder(), 'never') })
      const work = start([...WORK, ...flags])
      const { probe, scraped } = await endpointsOf(work)
      await scraped({
        [SAID]: 1,
        'quick_handler_duration_seconds_count{type="say"}': 1,
        quick_workers: 3 * processes,
        quick_workers_busy: 1,
        quick_consumers_ready: processes,
        quick_store_up: 1,
        quick_backlog_items: 1,
      })
      expect(await probe()).toEqual([200, 200])
      work.child.kill('SIGTERM')
      await work.logged('draining')
      expect(await probe()).toEqual([200, 503])
      await scraped({ quick_workers_busy: 1, quick_consumers_ready: 0 })
    },
  )

  test('totals outlive the process that counted them, and a stuck one is unhealthy', async () => {
    const { quick, start } = await scratchQueue(kind)
    const acme = quick.tenant('acme')
    const work = start([...WORK, '--processes', '1'])
    const { probe, scrape, scraped } = await endpointsOf(work)
    await acme.enqueue(defineJob('say'), 'one')
    await scraped({ [SAID]: 1 })
    process.kill((await work.logged('consuming'))[0].pid, 'SIGKILL')
    await work.logged('process ended')
    expect(await scrape()).toMatchObject({ [SAID]: 1 })
    await acme.enqueue(defineJob('say'), 'two')
    await scraped({ [SAID]: 2, quick_workers: 3 })

    process.kill((await work.logged('consuming', 2))[1].pid, 'SIGSTOP')
    expect(await Promise.all([probe(), scrape()])).toMatchObject([[503, 503], { [SAID]: 2 }])
  })
})
