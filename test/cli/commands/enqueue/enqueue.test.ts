import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import type { Quick } from '../../../../src/index.js'
import { run, scratchQueue, sharedKinds, testOnce } from '../../../support/cli.js'
import { scratchFolder } from '../../../support/stores.js'
import { inProcessQueue } from '../../in-process.js'

function fromFile(content: string | Buffer) {
  const file = join(scratchFolder(), 'items.jsonl')
  writeFileSync(file, content)
  return ['enqueue', '--file', file]
}

const item = (payload: unknown, more = {}) =>
  JSON.stringify({ tenant: 'acme', type: 'ping', payload, ...more })

async function payloads(quick: Quick, tenant = 'acme') {
  return (await quick.tenant(tenant).peek({ limit: 1_000 })).map(({ payload }) => payload)
}

testOnce.each([
  [['acme'], 'Give either TENANT TYPE'],
  [['acme', 'ping', '{orderId:1}'], 'not valid JSON'],
  [['acme', 'ping', '9007199254740993'], '9007199254740993 is too large'],
  [
    ['acme', 'ping', '--delay', '5min'],
    "--delay must be milliseconds, or a string such as '250ms'",
  ],
  [
    ['acme', 'ping', '--run-at', '2030-01-01T09:00'],
    '--run-at must be an ISO 8601 time with a zone',
  ],
  [['--file', '-', '--priority', '1'], 'cannot be used with'],
  [['--file', 'missing.jsonl'], 'Cannot read missing.jsonl'],
])('enqueue %j is refused before a store is created', async (args, message) => {
  const cwd = scratchFolder()
  const stderr = expect.stringContaining(message)
  expect(await run(['enqueue', ...args], { cwd })).toMatchObject({ code: 2, stdout: '', stderr })
  expect(readdirSync(cwd)).toEqual([])
})

describe.each(sharedKinds)('on the %s store', (kind) => {
  test('an item takes its payload and options from the arguments, and its id only once', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    const args = ['enqueue', 'acme', 'ping', '{"n":1}', '--id', 'one', '--priority', '-3']
    const first = await cli([...args, '--run-at', '2099-01-01T10:00+01:00'])
    expect(first).toMatchObject({ code: 0, stdout: 'Enqueued one\n' })
    const again = await cli([...args, '--json'])
    expect(JSON.parse(again.stdout)).toEqual({ id: 'one', created: false })
    expect(await quick.tenant('acme').peek()).toMatchObject([
      { type: 'ping', payload: { n: 1 }, priority: -3, vestsAt: new Date('2099-01-01T09:00Z') },
    ])
  })

  test('an item may have a delay and no payload', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    const { stdout } = await cli(['enqueue', 'acme', 'ping', '--delay', '5m', '--json'])
    const stored = await quick.tenant('acme').item(JSON.parse(stdout).id)
    expect(stored).toMatchObject({ state: 'delayed', payload: undefined })
    expect(Number(stored?.vestsAt) - Number(stored?.enqueuedAt)).toBe(300_000)
  })

  test('a file saved on Windows is read, and the first item with an id is the one kept', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    const file = join(scratchFolder(), 'items.jsonl')
    const lines = [
      item('Grüße 🎉', { id: 'a' }),
      '',
      item('twin', { id: 'a' }),
      item(2, { id: null }),
    ]
    writeFileSync(file, `\ufeff${lines.join('\r\n')}\r\n`, 'utf16le')
    expect(await cli(['enqueue', '--file', file])).toMatchObject({
      code: 0,
      stdout: 'Enqueued 2 items, and added none for 1 duplicate.\n',
    })
    expect(await payloads(quick)).toEqual(['Grüße 🎉', 2])
  })

  test.each([
    ['is cut short', '{"tenant":"acme"', /Line 3: This is not valid JSON/],
    ['is not UTF-8', item('café'), /Line 3: These bytes are not valid UTF-8/],
    ['has a huge integer', item(0).replace('0', '9007199254740993'), /Line 3: The number 9007/],
    ['has a misspelt field', item(0, { dealy: '1s' }), /Line 3: item has no option 'dealy'/],
    ['has a day that is not', item(0, { runAt: '2030-02-30T09:00Z' }), /Line 3: item.runAt must/],
    ['is past a limit', item(0, { priority: 5_000 }), /Line 3: item.priority must be/],
  ])('at a line that %s, those before it are enqueued and no others', async (_, bad, message) => {
    const { quick, cli } = await inProcessQueue(kind)
    const input = Buffer.from([item(1), item(2), bad, item(4)].join('\n'), 'latin1')
    expect(await cli(fromFile(input))).toMatchObject({
      code: 2,
      stdout:
        'Enqueued 2 items.\n' +
        'Everything up to and including line 2 is in the queue, and nothing after it.\n',
      stderr: expect.stringMatching(message),
    })
    expect(await payloads(quick)).toEqual([1, 2])
  })

  test('lines take keys and deadlines, and those of one key keep their order', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    const unique = { key: 'u', onConflict: 'replace' }
    const lines = [
      item('old', { unique }),
      item('new', { unique }),
      item(1, { orderKey: 'k', expiresAt: '2099-01-01T09:00Z' }),
      item(2, { orderKey: 'k', expiresIn: '1h' }),
    ]
    const { stdout } = await cli([...fromFile(lines.join('\n')), '--json'])
    expect(JSON.parse(stdout)).toMatchObject({ enqueued: 3, duplicates: 1 })
    expect(await quick.tenant('acme').peek()).toMatchObject([
      { payload: 'new' },
      { payload: 1, features: { expiresAt: new Date('2099-01-01T09:00Z') } },
      { payload: 2, state: 'blocked' },
    ])
  })

  test('a bad item in an array is named by its line and its position', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    const items = [item(1), item('HUGE'), item(3)].map((each) => JSON.parse(each))
    const input = JSON.stringify(items, null, 2).replace('"HUGE"', '12345678901234567890')
    const { stdout, stderr } = await cli([...fromFile(input), '--json'])
    expect(JSON.parse(stderr).error.message).toMatch(/^Line 10, item 2: The number 123/)
    expect(JSON.parse(stdout)).toMatchObject({ complete: false, unit: 'item', through: 1 })
    expect(await payloads(quick)).toEqual([1])
  })

  test('lines that the store refuses are listed apart from those that it took', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    await quick.tenant('acme').configure({ maxBacklog: 1 })
    const lines = [item(1), item(2), item(3), item(4, { tenant: 'globex' }), item(5)]
    expect(await cli(fromFile(`${lines.join('\n')}\n`))).toMatchObject({
      code: 1,
      stdout:
        'Enqueued 2 items.\nNot enqueued: line 2-3, 5.\n' +
        'Everything else up to and including line 5 is in the queue, and nothing after it.\n',
      stderr: expect.stringMatching(/^quick: Line 2: .*maxBacklog/),
    })
    expect([await payloads(quick), await payloads(quick, 'globex')]).toEqual([[1], [4]])
  })

  test('an item is enqueued as it arrives, and an interrupt still gives the account', async () => {
    const { quick, start } = await scratchQueue(kind)
    const enqueue = start(['enqueue', '--file', '-', '--json'])
    enqueue.child.stdin.write(`[${item(1)},{"tenant":`)
    await vi.waitUntil(async () => (await payloads(quick)).length === 1, { timeout: 30_000 })
    enqueue.child.kill('SIGINT')
    const { code, stdout } = await enqueue.ended
    expect(code).toBe(130)
    expect(JSON.parse(stdout)).toMatchObject({ enqueued: 1, complete: false, through: 1 })
  })

  test('a file of many commits keeps its order, and stops exactly at its bad line', async () => {
    const { quick, cli } = await inProcessQueue(kind)
    const file = join(scratchFolder(), 'items.jsonl')
    const numbers = Array.from({ length: 6_000 }, (_, index) => index + 1)
    const lines = numbers.map((line) => item(line, line === 4_321 ? { delay: 'soon' } : {}))
    writeFileSync(file, lines.join('\n'))
    const { stdout } = await cli(['enqueue', '--file', file, '--json'])
    expect(JSON.parse(stdout)).toMatchObject({ enqueued: 4_320, through: 4_320, refused: [] })
    expect((await quick.tenant('acme').stats()).total).toBe(4_320)
    expect(await payloads(quick)).toEqual(numbers.slice(0, 1_000))
  })
})
