import { readdirSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { defineJob } from '../../src/index.js'
import { run, scratchQueue, sharedKinds, testOnce } from '../support/cli.js'
import { scratchFolder } from '../support/stores.js'

testOnce('help gives examples and the exit codes', async () => {
  const [all, one] = await Promise.all([run(['--help']), run(['peek', '--help'])])
  expect(all).toMatchObject({ code: 0, stdout: expect.stringMatching(/Examples:.*Exit codes:/s) })
  expect(one).toMatchObject({ code: 0, stdout: expect.stringMatching(/--url.*quick peek acme/s) })
})

testOnce('a mistyped command is one line on standard error, with a suggestion', async () => {
  expect(await run(['tenant'])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: "quick: unknown command 'tenant' (Did you mean tenants?). See --help\n",
  })
})

testOnce('no inspecting command creates a store', async () => {
  const cwd = scratchFolder()
  for (const args of [['tenants'], ['stats'], ['peek', 'acme'], ['verify']]) {
    const stderr = expect.stringMatching(/^quick: .*\.quick.*\n$/)
    expect(await run(args, { cwd })).toMatchObject({ code: 3, stdout: '', stderr })
  }
  expect(readdirSync(cwd)).toEqual([])
})

describe.each(sharedKinds)('on the %s store', (kind) => {
  test('a mistyped namespace is reported, as JSON if that was asked for', async () => {
    const { cli, namespace } = await scratchQueue(kind)
    const { code, stdout, stderr } = await cli(['stats', '--json', '--namespace', `${namespace}x`])
    expect({ code, stdout }).toEqual({ code: 3, stdout: '' })
    expect(JSON.parse(stderr)).toEqual({
      error: { code: 'STORE_NOT_FOUND', message: expect.stringContaining(`${namespace}x`) },
    })
  })

  test('flags, before the command or after it, win over the environment', async () => {
    const { quick, url, namespace } = await scratchQueue(kind)
    await quick.tenant('acme').enqueue(defineJob('ping'), 1)
    const env = { QUICK_URL: 'file:elsewhere', QUICK_NAMESPACE: 'other' }
    const { stdout } = await run(['--url', url, 'stats', '--namespace', namespace, '--json'], {
      env,
    })
    expect(JSON.parse(stdout).total).toBe(1)
  })
})
