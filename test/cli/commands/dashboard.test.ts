import { describe, expect, test } from 'vitest'
import { run, scratchQueue, sharedKinds, testOnce } from '../../support/cli.js'
import { ask, serveOnLoopback } from '../../support/http.js'

const token = 'correct-horse-battery-staple'

// There is no store either, so it could not get as far as listening.
testOnce.each([
  [['--host', '192.0.2.1'], 2, /'192.0.2.1' is not loopback, so the dashboard needs a token/],
  [['--allow-host', 'queue.example'], 2, /'queue.example' is not loopback/],
  [['--token', 'hunter2'], 2, /^quick: The token must be (?!.*hunter2)/],
  [[], 3, /\.quick/],
])('with %j and no store, it ends with one line of error', async (flags, code, message) => {
  const ending = await run(['dashboard', ...flags], { env: { QUICK_DASHBOARD_TOKEN: '' } })
  expect(ending).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) })
})

testOnce('a port that is in use is named', async () => {
  const { cli } = await scratchQueue('embedded')
  const { port } = new URL(await serveOnLoopback(() => {}))
  const stderr = expect.stringContaining(`127.0.0.1:${port}: it is in use`)
  expect(await cli(['dashboard', '--port', port])).toMatchObject({ code: 1, stderr })
})

describe.each(sharedKinds)('on the %s store', (kind) => {
  test('it serves on loopback until a signal, and never prints its token', async () => {
    const { quick, start } = await scratchQueue(kind)
    await quick.tenant('acme').pause()
    const env = { QUICK_DASHBOARD_TOKEN: token }
    const dashboard = start(['dashboard', '--port', '0', '--read-only', '--json'], { env })
    await dashboard.until(() => dashboard.stdout.endsWith('\n'))
    const { url } = JSON.parse(dashboard.stdout)
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/)

    expect((await ask(url, '/api/fleet')).status).toBe(401)
    const { headers } = await ask(url, '/api/sign-in', {}, { token })
    const cookie = headers['set-cookie']?.[0]?.split(';')[0]
    expect((await ask(url, '/api/tenant?tenant=acme', { cookie })).json).toMatchObject({
      readOnly: true,
      data: { settings: { paused: true } },
    })
    dashboard.child.kill('SIGTERM')
    const { code, stdout, stderr } = await dashboard.ended
    expect(code).toBe(0)
    expect(stdout + stderr).not.toContain(token)
  })
})
