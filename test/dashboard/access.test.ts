import { json } from 'node:stream/consumers'
import { describe, expect, test } from 'vitest'
import { createDashboard, type DashboardOptions } from '../../src/dashboard/index.js'
import { isLoopback, isOwnHost } from '../../src/dashboard/server/access-checks.js'
import { ask, serveOnLoopback } from '../support/http.js'
import { openWorld } from '../support/world.js'

const token = 'correct horse battery staple'
const ACME = { tenant: 'acme' }

async function setUp(options?: DashboardOptions, mount = (dashboard) => dashboard) {
  const { quick, acme } = await openWorld('memory')
  const origin = await serveOnLoopback(mount(createDashboard(quick, options)))
  return { origin, isPaused: async () => (await acme.settings()).paused === true }
}

/** Makes requests look as if they had come to another address, on which nothing listens. */
const arrivingAt = (value?: string) => (dashboard) => (request, response) => {
  Object.defineProperty(request.socket, 'localAddress', { value })
  dashboard(request, response)
}

describe('without a token', () => {
  test.each(['192.0.2.1', undefined])(
    'a request that came to the address %s is refused',
    async (address) => {
      const { origin } = await setUp({}, arrivingAt(address))
      expect((await ask(origin, '/api/fleet')).json.error.code).toBe('NOT_LOCAL')
    },
  )

  test('a request that a proxy has passed on is refused', async () => {
    const { origin } = await setUp()
    const { json } = await ask(origin, '/api/fleet', { 'x-forwarded-for': '192.0.2.1' })
    expect(json.error.code).toBe('NOT_LOCAL')
  })

  test.each([
    ['127.0.0.1', true],
    ['127.8.9.10', true],
    ['::1', true],
    ['::ffff:127.0.0.1', true],
    ['LOCALHOST', true],
    ['0.0.0.0', false],
    ['::', false],
    ['', false],
    ['127.0.0.1.example', false],
  ])('whether %j is loopback is %s', (host, expected) => {
    expect(isLoopback(host)).toBe(expected)
  })
})

describe('the Host header', () => {
  test.each(['other.example', 'localhost.other.example', 'localhost@other.example', '192.0.2.1'])(
    'is refused if it is %s',
    async (host) => {
      const { origin, isPaused } = await setUp()
      for (const [path, body] of [['/'], ['/api/fleet'], ['/api/pause', ACME]] as const)
        expect((await ask(origin, path, { host }, body)).json.error.code).toBe('FOREIGN_HOST')
      expect(await isPaused()).toBe(false)
    },
  )

  test.each([
    ['localhost:8080', true],
    ['[::1]:80', true],
    ['Queue.Example:443', true],
    ['192.0.2.1:7842', true],
    ['192.0.2.2:7842', false],
    ['queue.example.other', false],
    [undefined, false],
  ])('may be loopback, the address itself or an allowed name: %s', (host, expected) => {
    const arrival = { headers: { host }, socket: { localAddress: '::ffff:192.0.2.1' } }
    expect(isOwnHost(arrival, ['queue.example'])).toBe(expected)
  })
})

describe('a change', () => {
  test.each([
    [{ origin: 'http://other.example' }, 403],
    [{ origin: 'http://127.0.0.1:1' }, 403],
    [{ origin: 'null' }, 403],
    [{ 'sec-fetch-site': 'same-site' }, 403],
    [{ 'sec-fetch-site': 'cross-site' }, 403],
    [{ 'content-type': 'text/plain' }, 415],
  ])('is refused with the header %j', async (headers, status) => {
    const { origin, isPaused } = await setUp()
    expect((await ask(origin, '/api/pause', headers, ACME)).status).toBe(status)
    expect(await isPaused()).toBe(false)
    expect((await ask(origin, '/api/pause', { origin }, ACME)).status).toBe(200)
    expect(await isPaused()).toBe(true)
  })

  test('cannot be made by GET', async () => {
    const { origin, isPaused } = await setUp()
    expect((await ask(origin, '/api/pause?tenant=acme')).status).toBe(404)
    expect(await isPaused()).toBe(false)
  })

  test.each(['pause', 'resume', 'retry', 'retry-dead', 'cancel'])(
    'such as %s is refused when read-only',
    async (action) => {
      const { origin } = await setUp({ readOnly: true })
      const { json } = await ask(origin, `/api/${action}`, {}, { ...ACME, id: 'one' })
      expect(json.error.code).toBe('READ_ONLY')
    },
  )

  test.each([
    ['is not JSON', '{', 400, 'not valid JSON'],
    ['is null', 'null', 400, 'tenant must be'],
    ['has a type that is null', { ...ACME, type: null }, 400, 'type must be'],
    ['is too large', { tenant: 'x'.repeat(20_000) }, 413, 'at most 16384 bytes'],
  ])('whose body %s is refused by name', async (_, body, status, message) => {
    const { origin, isPaused } = await setUp()
    const text = expect.stringContaining(message)
    expect(await ask(origin, '/api/pause', {}, body)).toMatchObject({ status, text })
    expect(await isPaused()).toBe(false)
  })
})

describe('with a token', () => {
  test('nothing but the empty page is served until it has been traded for a cookie', async () => {
    const options = { token, allowedHosts: ['queue.example'] }
    const { origin, isPaused } = await setUp(options, arrivingAt('192.0.2.1'))
    const host = 'queue.example'
    expect((await ask(origin, '/', { host })).status).toBe(200)
    expect((await ask(origin, '/api/fleet', { host })).status).toBe(401)
    expect((await ask(origin, '/api/pause', { host }, ACME)).status).toBe(401)
    expect(await isPaused()).toBe(false)

    const secure = { host, origin: 'https://queue.example' }
    const [set = ''] =
      (await ask(origin, '/api/sign-in', secure, { token })).headers['set-cookie'] ?? []
    expect(set).toMatch(/^quick-dashboard-\w+=[\da-f]{64}; HttpOnly; SameSite=Strict; Secure$/)
    const cookie = `theirs=1; ${set.split(';')[0]}`
    expect((await ask(origin, '/api/pause', { host, cookie }, ACME)).status).toBe(200)
    expect((await ask(origin, '/api/fleet', { host, cookie: `${cookie}0` })).status).toBe(401)
    const renewed = await setUp({ token: `${token}!` })
    expect((await ask(renewed.origin, '/api/fleet', { cookie })).status).toBe(401)
  })

  test.each([token.slice(1), `${token} `, '', undefined, [token]])(
    '%j does not sign in',
    async (given) => {
      const { origin } = await setUp({ token })
      const { status, headers } = await ask(origin, '/api/sign-in', {}, { token: given })
      expect([status, headers['set-cookie']]).toEqual([401, undefined])
    },
  )
})

describe("in an app's server", () => {
  /** As Express does: it parses the body, strips the prefix, and handles what is passed on. */
  const likeExpress = (dashboard) => async (request, response) => {
    if (request.method === 'POST') request.body = await json(request)
    request.originalUrl = request.url
    request.url = request.url.slice('/admin/queue'.length) || '/'
    dashboard(request, response, (error) => response.writeHead(418).end(String(error)))
  }

  test.each([
    ['with basePath', { basePath: '/admin/queue/' }, undefined],
    ['behind a router and a body parser', {}, likeExpress],
  ])('it works under a prefix %s', async (_, options, mount) => {
    const { origin, isPaused } = await setUp(options, mount)
    expect((await ask(origin, '/admin/queue')).headers.location).toBe('./queue/')
    expect((await ask(origin, '/admin/queue/')).text).toContain('<title>QuiCK')
    expect((await ask(origin, '/admin/queue/main.js')).headers['content-type']).toMatch(
      /javascript/,
    )
    await ask(origin, '/admin/queue/api/pause', {}, ACME)
    expect(await isPaused()).toBe(true)
  })

  test('a path outside basePath is left to the app', async () => {
    const { origin } = await setUp(
      { basePath: '/queue' },
      (dashboard) => (request, response) =>
        dashboard(request, response, () => response.end("the app's")),
    )
    expect((await ask(origin, '/queues', { host: 'shop.example' })).text).toBe("the app's")
  })

  test('only true from authorize lets a request in, and what it throws goes to the app', async () => {
    const authorize = async ({ headers }) => JSON.parse(headers['x-verdict'])
    const [bare, routed] = [await setUp({ authorize }), await setUp({ authorize }, likeExpress)]
    const as = (verdict: string) => ({ 'x-verdict': verdict })
    expect((await ask(bare.origin, '/api/fleet', as('true'))).status).toBe(200)
    expect((await ask(bare.origin, '/api/fleet', as('"yes"'))).status).toBe(403)
    expect((await ask(bare.origin, '/', as('{'))).json.error.message).toBe('The dashboard failed')
    expect((await ask(routed.origin, '/admin/queue/', as('{'))).text).toContain('SyntaxError')
  })
})

test('the page may load only its own files, and may not be framed', async () => {
  const { headers } = await ask((await setUp()).origin, '/')
  expect(headers['content-security-policy']).toMatch(/^default-src 'none'.*frame-ancestors 'none'/)
  expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|http/)
})

test.each(['/../package.json', '/%2e%2e/package.json', '//', '/api/constructor', '/%'])(
  'the path %s is not found',
  async (path) => {
    expect((await ask((await setUp()).origin, path)).status).toBe(404)
  },
)

test.each([
  [{ token: 'hunter2' }, /^options.token must be a string of 16 (?!.*hunter2)/],
  [{ allowedHosts: ['queue.example'] }, /Give options.token or options.authorize/],
  [{ token, allowedHosts: ['https://queue.example'] }, /allowedHosts\[0\] must be a host's name/],
  [{ basePath: 'queue' }, /basePath must be a path/],
  [{ readonly: true }, /no option 'readonly'/],
])('the options %j are refused', async (options, message) => {
  await expect(setUp(options)).rejects.toThrow(message)
})
