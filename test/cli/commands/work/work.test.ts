import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../../src/index.js'
import { Run, run, scratchQueue, sharedKinds, testOnce } from '../../../support/cli.js'
import { type StoreKind, scratchFolder } from '../../../support/stores.js'

const HANDLERS = fileURLToPath(new URL('../../fixtures/handlers.js', import.meta.url))
const EXTERNAL = fileURLToPath(new URL('../../fixtures/external.js', import.meta.url))
const WORK = ['work', HANDLERS, '--json']
const SUPERVISED = ['--processes', '2']

function moduleOf(name: string, source: string) {
  const file = join(scratchFolder(), name)
  writeFileSync(file, source)
  return file
}

/** A worker that is running one item, which goes on until it is released or aborted. */
async function busyWorker(kind: StoreKind, flags: string[]) {
  const { quick, start } = await scratchQueue(kind)
  const acme = quick.tenant('acme')
  const untilFile = join(scratchFolder(), 'released')
  const { id } = await acme.enqueue(defineJob('hold'), { untilFile })
  const work = start([...WORK, '--stop-timeout', '1h', ...flags])
  await work.logged('holding')
  return { work, held: () => acme.item(id), release: () => writeFileSync(untilFile, '') }
}

testOnce.each([
  ['does not parse', 'jobs.mjs', 'export default [', /Cannot load .*jobs.mjs: Unexpected end/],
  ['has no default export', 'jobs.mjs', 'export const a = 1', /jobs.mjs has no default export/],
  ['exports no handler', 'jobs.mjs', 'export default [42]', /of handlers.*element 0 is 42/],
  [
    'exports one external store',
    'jobs.mjs',
    "export default { job: { name: 'a' } }; export const externalStores = {}",
    /externalStores of .* must be an array/,
  ],
  ['needs a loader', 'jobs.tsx', 'export default []', /--import tsx/],
])('a module that %s is one line of error', async (_, name, source, message) => {
  const { code, stderr } = await run(['work', moduleOf(name, source)])
  expect(code).toBe(2)
  expect(stderr.trimEnd().split('\n')).toEqual([expect.stringMatching(message)])
})

testOnce.each([
  ['throws', 'throw new Error("no config")', 2, /^quick: Cannot load .*no config.*\n$/],
  ['exits', 'process.exit(7)', 1, /^quick: Process \d+ ended with code 7 while it loaded .*\n$/],
])('a supervisor fails at once on a module that %s', async (_, source, code, message) => {
  const ending = await run(['work', moduleOf('jobs.mjs', source), ...SUPERVISED])
  expect(ending).toMatchObject({ code, stderr: expect.stringMatching(message) })
})

testOnce('a signal does not wait for a module that is still loading', async () => {
  const source = 'console.log("loading"); await new Promise(() => setInterval(() => {}, 1000))'
  const work = new Run(['work', moduleOf('jobs.mjs', source)])
  await work.until(() => work.stdout.includes('loading'))
  work.child.kill('SIGTERM')
  expect((await work.ended).code).toBe(0)
})

describe.each(sharedKinds)('on the %s store', (kind) => {
  test('the log is readable lines, in which a payload cannot steer the terminal', async () => {
    const { quick, start } = await scratchQueue(kind)
    await quick.tenant('acme').enqueue(defineJob('say'), '\x1b[1m\nhi', { id: 'one' })
    const work = start(['work', HANDLERS, '--concurrency', '7'])
    await work.until(() => /said.*\n/.test(work.stderr))
    expect(work.stderr).toContain(
      String.raw`INFO  [${work.child.pid}] said \u001b[1m\nhi tenant=acme type=say id=one`,
    )
    expect(await quick.consumers()).toMatchObject([{ capacity: 7 }])
  })

  test("a module's external stores are served too", async () => {
    const { start } = await scratchQueue(kind)
    const work = start(['work', EXTERNAL, '--json'])
    expect(await work.logged('said')).toMatchObject([{ msg: 'said from outside', tenant: 'acme' }])
  })

  describe.each([
    ['alone', []],
    ['with supervised processes', SUPERVISED],
  ])('%s', (_, flags) => {
    test('a signal to the whole group lets the running item finish', async () => {
      const { work, held, release } = await busyWorker(kind, flags)
      work.signalGroup('SIGINT')
      await work.logged('waiting for running items')
      expect(await held()).toMatchObject({ state: 'leased' })
      release()
      expect((await work.ended).code).toBe(0)
      expect(await held()).toBeUndefined()
      expect(work.logs('process ended')).toEqual([])
    })

    test('a second signal exits without waiting, and hands the item back', async () => {
      const { work, held } = await busyWorker(kind, flags)
      work.signalGroup('SIGTERM')
      await work.logged('waiting for running items')
      work.signalGroup('SIGTERM')
      expect((await work.ended).code).toBe(143)
      expect(await held()).toMatchObject({ state: 'ready', errorCount: 0 })
    })
  })

  test('an item that outlasts the stop timeout is handed back', async () => {
    const flags = ['--processes', '1', '--stop-timeout', '1s', '--lease-duration', '1h']
    const { work, held } = await busyWorker(kind, flags)
    expect(Number((await held())?.vestsAt) - Date.now()).toBeGreaterThan(3_000_000)
    work.child.kill('SIGTERM')
    expect((await work.ended).code).toBe(0)
    expect(await held()).toMatchObject({ state: 'ready', errorCount: 0 })
  })

  test('a process that dies is replaced, after a longer wait each time', async () => {
    const { quick, start } = await scratchQueue(kind)
    const work = start([...WORK, '--processes', '1'])
    for (const life of [1, 2]) {
      process.kill((await work.logged('consuming', life))[life - 1].pid, 'SIGKILL')
    }
    const [first, second] = await work.logged('process ended', 2)
    expect(first).toMatchObject({ signal: 'SIGKILL' })
    expect(second.delay).toBeGreaterThan(first.delay)
    await quick.tenant('acme').enqueue(defineJob('say'), 'again')
    await work.logged('said again')
  })

  test('no child outlives a killed supervisor, not even one stuck in a loop', async () => {
    const { quick, start } = await scratchQueue(kind)
    const work = start([...WORK, ...SUPERVISED])
    const children = await work.logged('consuming', 2)
    expect(new Set([work.child.pid, ...children.map(({ pid }) => pid)]).size).toBe(3)
    await quick.tenant('acme').enqueue(defineJob('spin'), null)
    await work.logged('spinning')
    work.child.kill('SIGKILL')
    // The children hold the output open, so this resolves only once they have gone.
    expect((await work.ended).signal).toBe('SIGKILL')
  })

  test('a supervisor kills a child that is too stuck to drain, and fails', async () => {
    const { quick, start } = await scratchQueue(kind)
    await quick.tenant('acme').enqueue(defineJob('spin'), null)
    const work = start([...WORK, '--processes', '1', '--stop-timeout', '0'])
    await work.logged('spinning')
    work.child.kill('SIGTERM')
    const stderr = expect.stringContaining('ended with SIGKILL before it had drained')
    expect(await work.ended).toMatchObject({ code: 1, stderr })
  })

  test("Node's flags, and so a loader, reach the isolated handlers of a child", async () => {
    const { quick, start } = await scratchQueue(kind)
    await quick.tenant('acme').enqueue(defineJob('isolated'), null)
    const nodeFlags = ['--import', 'node:os']
    const work = start([...WORK, '--processes', '1'], { nodeFlags })
    expect(await work.logged('isolated')).toMatchObject([{ flags: nodeFlags }])
  })
})
