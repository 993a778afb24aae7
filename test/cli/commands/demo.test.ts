import { readdirSync } from 'node:fs'
import { describe, expect, onTestFinished, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { NamespaceKeys } from '../../../src/namespace/namespace-keys.js'
import { Run, run, scratchQueue, sharedKinds, testOnce } from '../../support/cli.js'
import { openScratchStore, scratchFolder } from '../../support/stores.js'

testOnce('the demo tells what happened to each tenant, and leaves no files', async () => {
  const folder = scratchFolder()
  const { code, stdout, stderr } = await run(['demo'], { cwd: folder, env: { TMPDIR: folder } })
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  expect(stdout).toContain('rolled back order 2: stock is still 0, and 0 receipts are queued')
  expect(stdout).toMatch(/receipt for order 1 to ada.*megacorp +has no items left/s)
  expect(stdout).toContain('delivered the webhook on attempt 3')
  expect(stdout).toMatch(/^megacorp +2,000 +0 +2,000 /m)
  expect(readdirSync(folder)).toEqual([])
})

testOnce('an interrupted demo removes its store', async () => {
  const folder = scratchFolder()
  const demo = new Run(['demo'], { env: { TMPDIR: folder } })
  await demo.until(() => demo.stdout.includes('temporary embedded store'))
  demo.child.kill('SIGINT')
  expect((await demo.ended).code).toBe(130)
  expect(readdirSync(folder)).toEqual([])
})

describe.each(sharedKinds)('on the %s store', (kind) => {
  test("two demos at once touch neither each other nor the user's items", async () => {
    const { quick, cli } = await scratchQueue(kind)
    const { store } = await openScratchStore(kind)
    const acme = quick.tenant('acme')
    await acme.enqueue(defineJob('send-receipt'), { order: 9, to: 'user@acme.example' })
    const before = await acme.peek()

    const endings = await Promise.all([cli(['demo', '--json']), cli(['demo', '--json'])])
    const results = endings.map(({ stdout }) => JSON.parse(stdout))
    onTestFinished(async () => {
      const attempt = store.begin({ timeout: 30_000 })
      for (const { namespace } of results) {
        attempt.clearRange(new NamespaceKeys(namespace).space.range())
      }
      await attempt.commit()
    })
    for (const result of results) {
      expect(result).toMatchObject({
        problems: [],
        tenants: [
          { tenant: 'acme', enqueued: 1, completed: 1 },
          { tenant: 'globex', enqueued: 0, rolledBack: 1, completed: 0 },
          { tenant: 'hooli', completed: 0, dead: 1 },
          { tenant: 'initech', completed: 1, retries: 2 },
          { tenant: 'megacorp', enqueued: 2_000, completed: 2_000 },
        ],
      })
    }
    expect(await acme.peek()).toEqual(before)
  })
})
