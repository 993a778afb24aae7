// What an operator waits for on a large store: commands, and the move of a large tenant.
import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { connect } from '../../../dist/index.js'
import { start } from '../child.js'
import { job } from '../contestants/quick.js'
import { expectEqual, inFlight, now, PAYLOAD, sleep, upTo } from '../measure.js'
import { startServer } from '../servers.js'
import { enqueueForTenants } from '../workloads.js'

const QUICK = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url))
const COMMANDS = [
  'stats large',
  'why large',
  'peek large',
  'tenants --limit 4',
  'pointers',
  'stats',
  'tenants --sort backlog',
  'verify',
  'purge large --yes',
]

function fillLarge(quick, items, payload) {
  const entries = upTo(1_000).map(() => ({ payload }))
  return inFlight(2, items / 1_000, () => quick.tenant('large').enqueueMany(job, entries))
}

export async function commands({ url, items }) {
  const quick = await connect(url)
  await enqueueForTenants(quick, job, items / 10)
  await fillLarge(quick, items, PAYLOAD)
  await quick.close()
  return COMMANDS.map((command) => {
    const startedAt = now()
    execFileSync(process.execPath, [QUICK, ...command.split(' '), '--url', url], {
      stdio: ['ignore', 'ignore', 2],
    })
    return [`quick ${command}`, (now() - startedAt) / 1_000, 's']
  })
}

/** From the embedded store to the contestant's, while producers use this tenant and another. */
export async function move({ url, items }) {
  const source = await startServer('embedded')
  const clusters = { old: source.url, new: url }
  const quick = await connect({ clusters })
  await fillLarge(quick, items, 'x'.repeat(998))
  const { result } = start(import.meta.url, mover, { clusters })
  const [large, other] = await Promise.all(
    ['large', 'other'].map((name) => enqueueUntil(result, quick.tenant(name))),
  )
  const { seconds, heap } = await result
  const tenant = quick.tenant('large')
  expectEqual('Its cluster', await tenant.cluster(), 'new')
  expectEqual('Its items', (await tenant.stats()).total, items + large.count)
  await quick.close()
  await source.stop()
  return [
    ['A move, in all', seconds, 's'],
    ['The slowest enqueue for the tenant that moves', large.slowest / 1_000, 's'],
    ['The slowest enqueue for another tenant', other.slowest / 1_000, 's'],
    ["The mover's peak heap and buffers", heap / 1e6, 'MB'],
  ]
}

export async function mover({ clusters }) {
  const quick = await connect({ clusters })
  const startedAt = now()
  let heap = 0
  const onProgress = () => {
    const { heapUsed, external } = process.memoryUsage()
    heap = Math.max(heap, heapUsed + external)
  }
  await quick.tenant('large').moveTo('new', { onProgress })
  const seconds = (now() - startedAt) / 1_000
  await quick.close()
  return { seconds, heap }
}

async function enqueueUntil(ended, tenant) {
  let [isOver, count, slowest] = [false, 0, 0]
  const end = () => {
    isOver = true
  }
  ended.then(end, end)
  for (; !isOver; count++) {
    const startedAt = now()
    await tenant.enqueue(job, PAYLOAD)
    slowest = Math.max(slowest, now() - startedAt)
    await sleep(100)
  }
  return { count, slowest }
}

export default async function run({ trial, stores, scaled, report }) {
  for (const subject of stores) {
    for (const each of [commands, move]) {
      for (const [name, value, unit] of await trial(each, subject, { items: scaled(1_000_000) }))
        report({ name, subject, unit, values: [value] })
    }
  }
}
