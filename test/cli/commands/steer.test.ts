import { fileURLToPath } from 'node:url'
import { describe, expect, test } from 'vitest'
import { progressLine } from '../../../src/cli/output/progress-bar.js'
import { defineJob } from '../../../src/index.js'
import { readNamespace, writeNamespace } from '../../../src/namespace/namespace.js'
import { scratchQueue, sharedKinds } from '../../support/cli.js'
import { inProcessQueue } from '../in-process.js'

const ping = defineJob('ping')
const says = (text: string) => ({ code: 0, stdout: expect.stringContaining(text), stderr: '' })
const fails = (code: number, text: string) => ({
  code,
  stdout: '',
  stderr: expect.stringContaining(text),
})

test('a progress line has a bar only if the total is known', () => {
  expect([
    progressLine('Removing', { done: 500, total: 2_000, note: 'soon' }),
    progressLine('Counting', { done: 7 }),
  ]).toEqual(['Removing  [#####---------------]  25%  500 of 2,000  soon', 'Counting  7'])
})

test('a commit whose answer is lost exits with 5, and its lines are listed as unknown', async () => {
  const { cli } = await scratchQueue('embedded')
  const nodeFlags = [
    '--import',
    fileURLToPath(new URL('../fixtures/lose-commit.js', import.meta.url)),
  ]
  const { code, stdout } = await cli(['enqueue', '--file', '-', '--json'], {
    nodeFlags,
    input: '{"tenant":"acme","type":"ping"}',
  })
  expect([code, JSON.parse(stdout)]).toMatchObject([5, { enqueued: 0, unknown: [1] }])
})

describe.each(sharedKinds)('on the %s store', (kind) => {
  test('purge and cancel change nothing until they are confirmed', async () => {
    const { quick, cli, json } = await inProcessQueue(kind)
    await quick.tenant('acme').enqueueMany(
      ping,
      ['a', 'b', 'c'].map((id) => ({ payload: 0, id })),
    )
    expect(await cli('purge acme --dry-run')).toEqual(says('Would remove 3 waiting or dead items'))
    expect(await cli('purge acme')).toEqual(fails(2, 'Add --yes'))
    expect(await cli('cancel acme a')).toEqual(fails(2, 'removes 1 item'))
    expect(await cli('cancel acme a --dry-run')).toEqual(says('Dependants in a flow'))
    expect(await cli('cancel acme a typo --yes')).toEqual(fails(1, "no item 'typo'"))
    expect(await cli('cancel acme a --yes')).toEqual(says('Removed 1 item'))
    expect(await json('purge acme --state ready --yes')).toEqual({
      count: 2,
      skipped: 0,
      dryRun: false,
    })
    expect(await cli('drain acme')).toEqual(says('Empty after'))
  })

  test('upgrade changes the format only once it is confirmed', async () => {
    const { quick, cli, json } = await inProcessQueue(kind)
    const { db, keys } = quick.connection.clusters.sole
    await db.write(async (tx) =>
      writeNamespace(tx, keys, { ...(await readNamespace(tx, keys)), formatVersion: 1 }),
    )
    expect(await cli('upgrade --dry-run')).toEqual(says('Would upgrade from format 1 to 2'))
    expect(await cli('upgrade')).toEqual(fails(2, 'processes of an earlier release stop working'))
    expect(await json('upgrade --yes')).toEqual({ from: 1, to: 2 })
    expect(await cli('upgrade')).toEqual(says('has the latest format'))
  })

  test('retry takes one item without asking, or many after asking', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    await quick.tenant('acme').enqueueMany(
      ping,
      ['a', 'b', 'c'].map((id) => ({ payload: 0, id, delay: '1h' })),
    )
    expect(await cli('retry acme')).toEqual(fails(2, 'Give either an ID'))
    expect(await cli('retry acme a')).toEqual(says('Retried 1 item'))
    expect(await cli('retry acme a')).toEqual(fails(1, 'is ready'))
    expect(await cli('retry acme --all')).toEqual(says('Retried 0 dead items'))
    expect(await cli('retry acme --state delayed')).toEqual(fails(2, 'retries 2 delayed items'))
    expect(await cli('retry acme --state delayed --type ping -y')).toEqual(says('Retried 2'))
    expect(await cli('drain --timeout 1')).toEqual(fails(1, 'still 3'))
  })

  test('pauses show in why, and a resume that leaves one says so', async () => {
    const { quick, cli, json } = await inProcessQueue(kind)
    await quick.tenant('acme').enqueue(ping, 0)
    expect(await cli('pause acne')).toEqual(says('It has no waiting or leased items'))
    await cli('pause acme')
    await cli('pause --type ping')
    expect(await json('why acme')).toMatchObject({ reason: 'tenant-paused' })
    expect(await cli('resume acme')).toEqual(says('paused for every tenant'))
    await cli('resume --type ping')
    expect(await cli('why acme')).toEqual(says('No consumer is running'))
  })

  test('configure sets, lifts and unsets limits at each level', async () => {
    const { cli, json } = await inProcessQueue(kind)
    expect(await cli('configure acme --weight 0.5 --concurrency 10 --rate 100/s')).toEqual(
      says('100/1s'),
    )
    await cli('configure acme --type ping --concurrency unlimited')
    expect(await json('configure acme --rate unset')).toEqual({
      weight: 0.5,
      concurrency: 10,
      types: { ping: { concurrency: 'unlimited' } },
    })
    await cli('configure --defaults --max-backlog 5')
    expect(await json('configure --type ping --rate 5/2m --burst 1')).toEqual({
      defaults: { maxBacklog: 5, types: {} },
      types: { ping: { rateLimit: { max: 5, per: 120_000, burst: 1 } } },
    })
    expect(await cli('configure --weight 2')).toEqual(fails(2, 'Say what to change'))
    expect(await cli('configure acme --rate 100')).toEqual(
      fails(2, '--rate must be a number of items in a time'),
    )
  })

  test("show has an item's features and obstacle, and then its kept result", async () => {
    const { quick, cli, json } = await inProcessQueue(kind)
    await quick
      .tenant('acme')
      .enqueue(defineJob('kept', { keep: '1h' }), 0, { id: 'a', orderKey: 'k' })
    await cli('enqueue acme ping {"n":1} --id b --order-key k --expires-in 5h')
    expect((await cli('show acme b')).stdout).toMatch(
      /State +blocked: it is behind item 'a'.*Order key +"k".*Expires at .*\(in 5h\).*Payload +{"n":1}/s,
    )
    await quick.tenant('acme').cancel('a')
    expect(await json('show acme a')).toMatchObject({ status: 'cancelled' })
    expect(await cli('show acme c')).toEqual(fails(1, "no item 'c'"))
    expect(await json('signal acme paid 1')).toEqual({ delivered: false })
  })

  test('top, consumers and pointers show the fleet and the queue', async () => {
    const { quick, cli, json } = await inProcessQueue(kind)
    await quick.tenant('acme').enqueue(ping, 0)
    await quick.consume({ handlers: [defineJob('other').handler(() => {})], concurrency: 7 })
    await expect.poll(() => quick.consumers()).toHaveLength(1)
    expect((await cli('top --interval 100ms')).stdout).toMatch(
      /Backlog +1 item in 1 tenant.*0 of 7 workers.*\nacme +1 /s,
    )
    expect(await json('top --interval 100ms')).toMatchObject({
      backlog: 1,
      isSampled: false,
      enqueuedPerSecond: 0,
    })
    expect((await cli('consumers')).stdout).toMatch(/0\/7 .* other\n/)
    expect((await cli('pointers')).stdout).toMatch(/\nacme .* ago +ping/)
  })
})
