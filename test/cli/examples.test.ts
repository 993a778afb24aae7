import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test, vi } from 'vitest'
import { scratchQueue, sharedKinds } from '../support/cli.js'

const example = (name: string) => fileURLToPath(new URL(`../../examples/${name}`, import.meta.url))

test.each(sharedKinds)('the examples run to the end on the %s store', async (kind) => {
  const { quick, env, start, cli } = await scratchQueue(kind)
  const work = start(['work', example('handlers.js'), '--json'])
  await promisify(execFile)(process.execPath, [example('producer.js')], {
    env: { ...process.env, ...env },
  })
  await cli(['enqueue', '--file', example('items.jsonl')])

  const receipts = await work.logged('sent a receipt', 5)
  expect(receipts.map(({ orderId }) => orderId).sort()).toEqual([1, 1, 1, 101, 102])
  await vi.waitUntil(async () => (await quick.stats()).total === 0, { timeout: 30_000 })
  expect(await quick.tenant('acme').transact((tx) => tx.data.get(['balance']))).toBe(35)
})
