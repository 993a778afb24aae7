import { describe, expect, onTestFinished, test } from 'vitest'
import { defineJob, PermanentError, type Quick } from '../../../src/index.js'
import { NamespaceKeys } from '../../../src/namespace/namespace-keys.js'
import { openLmdbStore } from '../../../src/store/embedded/lmdb/lmdb-store.js'
import { openFoundationDbStore } from '../../../src/store/foundationdb/foundationdb-store.js'
import { scratchQueue, sharedKinds } from '../../support/cli.js'
import { inProcessQueue } from '../in-process.js'

const ping = defineJob('ping')
const mail = defineJob('mail')

async function addDeadItem(quick: Quick, tenant: string, error: string) {
  const doomed = defineJob('doomed')
  let started = () => {}
  const hasStarted = new Promise<void>((resolve) => {
    started = resolve
  })
  const handler = doomed.handler(() => {
    started()
    throw new PermanentError(error)
  })
  await quick.tenant(tenant).enqueue(doomed, null, { id: 'doomed-1' })
  const consumer = await quick.consume({ handlers: [handler] })
  await hasStarted
  await consumer.stop()
}

/** Takes away every pointer, as no call of the library would. */
async function losePointers(url: string, namespace: string) {
  const path = url.slice(url.indexOf(':') + 1)
  const store = await (url.startsWith('fdb:')
    ? openFoundationDbStore({ clusterFile: path })
    : openLmdbStore(path, { create: false }))
  onTestFinished(() => store.close())
  const attempt = store.begin({ timeout: 30_000 })
  attempt.clearRange(new NamespaceKeys(namespace).topLevel.range())
  await attempt.commit()
  attempt.close()
}

describe.each(sharedKinds)('on the %s store', (kind) => {
  test('tenants are listed in columns that wide characters do not shift', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    await quick.tenant('acme').enqueueMany(ping, Array(1_200).fill({ payload: 1, delay: '1h' }))
    await quick.tenant('東京商事').enqueue(ping, 1, { delay: '1h' })
    expect((await cli(['tenants'])).stdout.split('\n')).toEqual([
      'TENANT    TOTAL  WAITING  LEASED  DEAD  LAG  STATUS',
      'acme      1,200    1,200       0     0    -',
      '東京商事      1        1       0     0    -',
      '',
    ])
  })

  test('a listing is one JSON array whether it has no page or several', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    expect(JSON.parse((await cli(['tenants', '--json'])).stdout)).toEqual([])
    const names = Array.from({ length: 1_000 }, (_, index) => `t${1_000 + index}`)
    await Promise.all(names.map((name) => quick.tenant(name).enqueue(ping, 1, { delay: '1h' })))
    const stats = await quick.tenant('t1000').stats()
    expect(JSON.parse((await cli(['tenants', '--json'])).stdout)).toEqual(
      names.map((tenant) => ({ tenant, cluster: 'default', lag: 0, ...stats })),
    )
  })

  test('a reader that has gone away is no error', async () => {
    const { quick, start } = await scratchQueue(kind)
    await quick.tenant('acme').enqueue(ping, 1)
    const listing = start(['tenants'])
    listing.child.stdout.destroy()
    expect(await listing.ended).toMatchObject({ code: 0, stderr: '' })
  })

  test('stats count by type, for one tenant or for all', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    await quick.tenant('acme').enqueue(ping, 1)
    await quick.tenant('globex').enqueue(ping, 1)
    await addDeadItem(quick, 'acme', 'no')
    const [one, all] = [await cli('stats acme --json'), await cli('stats')]
    expect(JSON.parse(one.stdout)).toEqual(await quick.tenant('acme').stats())
    expect(all.stdout.split('\n')).toEqual([
      'TYPE         TOTAL  WAITING  LEASED  DEAD',
      'doomed           0        0       0     1',
      'ping             2        2       0     0',
      '(all types)      2        2       0     1',
      '',
    ])
  })

  test('peek filters by state and type, and says when it stopped at its limit', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    const acme = quick.tenant('acme')
    await acme.enqueue(mail, 0, { id: 'ready-mail' })
    await acme.enqueue(ping, 1, { id: 'late-ping', delay: '1h' })
    await acme.enqueue(mail, { to: 'ada' }, { id: 'first', delay: '5h' })
    await acme.enqueue(mail, { to: 'bob' }, { id: 'second', delay: '6h' })
    const { stdout } = await cli('peek acme --state delayed --type mail --limit 1'.split(' '))
    expect(stdout.split('\n')).toEqual([
      'ID     TYPE  STATE    WHEN   PRIORITY  ERRORS  PAYLOAD       LAST ERROR',
      'first  mail  delayed  in 5h         0       0  {"to":"ada"}',
      '',
      expect.stringMatching(/^Stopped at 1 item. For more, raise --limit or add --after \S+$/),
      '',
    ])
    const rest = await cli(
      `peek acme --type mail --all --json --after ${stdout.trim().split(' ').at(-1)}`,
    )
    expect(JSON.parse(rest.stdout)).toMatchObject([{ id: 'second' }])
  })

  test('peek gives a payload of bytes as base64', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    await quick.tenant('acme').enqueue(defineJob('raw', { codec: 'bytes' }), Buffer.of(0, 255))
    const [item] = JSON.parse((await cli(['peek', 'acme', '--json'])).stdout)
    expect(item).toMatchObject({ type: 'raw', payloadBase64: 'AP8=' })
    expect(item).not.toHaveProperty('payload')
  })

  test('stored text is shown with its control characters escaped', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    const text = 'a\x1b[1m\x9b\u202e\rz'
    await quick.tenant(text).enqueue(defineJob(text), text, { id: text })
    await addDeadItem(quick, text, text)
    const commands = [
      ['tenants'],
      ['stats'],
      ['peek', text],
      ['peek', text, '--json'],
      ['top'],
      ['pointers'],
      ['show', text, text],
      ['show', text, 'doomed-1'],
    ]
    const outputs = []
    for (const args of commands) outputs.push((await cli(args)).stdout)
    for (const output of outputs) {
      expect(output).toMatch(/^[ -~\n]+$/)
      expect(output).toContain(String.raw`a\u001b[1m\u009b\u202e\rz`)
    }
    for (const args of [
      ['why', text],
      ['why', text, 'doomed-1'],
      ['pause', text],
      ['configure', text],
      ['purge', text, '--dry-run'],
    ])
      expect((await cli(args)).stdout).toMatch(/^[ -~\n]+$/)
    expect(JSON.parse(outputs[3] ?? '')).toMatchObject([
      { id: text, payload: text },
      { errors: [{ message: text }] },
    ])
  })

  test('verify passes a sound store, and exits with 4 on a damaged one', async () => {
    const { quick, cli, url, namespace } = await inProcessQueue(kind)
    await quick.tenant('acme').enqueue(ping, 1)
    expect(await cli(['verify'])).toMatchObject({ code: 0, stdout: 'No problems found.\n' })
    await losePointers(url, namespace)
    const [table, json] = [await cli('verify'), await cli('verify --json')]
    expect(table).toMatchObject({ code: 4, stdout: expect.stringMatching(/acme +missing-pointer/) })
    expect(json.code).toBe(4)
    expect(JSON.parse(json.stdout)).toEqual(await quick.verify())
    expect(await cli('verify --repair')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Repaired:.*missing-pointer.*No problems are left/s),
    })
  })
})
