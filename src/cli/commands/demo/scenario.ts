import { setTimeout as sleep } from 'node:timers/promises'
import { showCount } from '../../../base/show.js'
import type { Problem, Quick, Tenant } from '../../../index.js'
import {
  callWebhook,
  demoHandlers,
  sendReceipt,
  THUMBNAIL_MILLISECONDS,
  thumbnail,
} from './jobs.js'
import { type DemoEvent, Journal, type Tally } from './journal.js'

const WORKERS = 16
const FLOOD = 2_000
const STOCK = ['stock', 'widget']

export interface TenantOutcome extends Readonly<Tally> {
  readonly tenant: string
  readonly dead: number
}

export interface DemoResult {
  readonly workers: number
  readonly events: readonly DemoEvent[]
  readonly tenants: readonly TenantOutcome[]
  readonly problems: readonly Problem[]
}

class OutOfStock extends Error {}

/** One tenant floods a consumer with items, and four others then try to enqueue one item each. */
export async function runScenario(quick: Quick, stop: AbortSignal): Promise<DemoResult> {
  const journal = new Journal()
  const megacorp = quick.tenant('megacorp')
  await flood(megacorp, journal)
  const consumer = await quick.consume({ handlers: demoHandlers(journal), concurrency: WORKERS })
  await until(stop, async () => journal.tally(megacorp.name).completed >= FLOOD / 20)
  const { total } = await megacorp.stats()
  journal.note(megacorp.name, `still has ${showCount(total)} items queued as the others arrive`)

  await Promise.all([
    order(quick.tenant('acme'), journal, { inStock: 5, order: 1, to: 'ada@acme.example' }),
    order(quick.tenant('globex'), journal, { inStock: 0, order: 2, to: 'hal@globex.example' }),
    order(quick.tenant('hooli'), journal, { inStock: 5, order: 3, to: 'nobody' }),
    notify(quick.tenant('initech'), journal),
  ])
  await until(stop, async () => (await megacorp.stats()).total === 0)
  journal.note(megacorp.name, 'has no items left')
  await until(stop, async () => (await quick.stats()).total === 0)
  await consumer.stop()

  const tenants = await Promise.all(
    Array.from(journal.tallies, async ([tenant, tally]) => {
      const { dead } = await quick.tenant(tenant).stats()
      return { tenant, ...tally, dead }
    }),
  )
  const { problems } = await quick.verify()
  await Promise.all(tenants.map(({ tenant }) => cleanUp(quick.tenant(tenant))))
  tenants.sort((a, b) => a.tenant.localeCompare(b.tenant))
  return { workers: WORKERS, events: journal.events, tenants, problems }
}

async function flood(tenant: Tenant, journal: Journal): Promise<void> {
  const entries = Array.from({ length: FLOOD }, (_, photo) => ({ payload: { photo } }))
  const { length } = await tenant.enqueueMany(thumbnail, entries)
  journal.tally(tenant.name).enqueued += length
  const work = `${showCount(length)} thumbnails of ${THUMBNAIL_MILLISECONDS}ms each`
  journal.note(tenant.name, `flooded the queue with ${work}`)
}

/** Takes a widget from stock and enqueues the receipt: both commit, or neither does. */
async function order(
  tenant: Tenant,
  journal: Journal,
  { inStock, ...receipt }: { inStock: number; order: number; to: string },
): Promise<void> {
  await tenant.transact((tx) => tx.data.set(STOCK, inStock))
  try {
    await tenant.transact(async (tx) => {
      const left = ((await tx.data.get<number>(STOCK)) ?? 0) - 1
      tx.data.set(STOCK, left)
      await tx.enqueue(sendReceipt, receipt)
      if (left < 0) throw new OutOfStock()
    })
    journal.tally(tenant.name).enqueued++
    journal.note(tenant.name, `committed order ${receipt.order} and its receipt in one transaction`)
  } catch (error) {
    if (!(error instanceof OutOfStock)) throw error
    const stock = await tenant.transact((tx) => tx.data.get<number>(STOCK))
    const { total } = await tenant.stats()
    journal.tally(tenant.name).rolledBack++
    journal.note(
      tenant.name,
      `rolled back order ${receipt.order}: stock is still ${stock}, and ${total} receipts are queued`,
    )
  }
}

async function notify(tenant: Tenant, journal: Journal): Promise<void> {
  await tenant.enqueue(callWebhook, { outages: 2 })
  journal.tally(tenant.name).enqueued++
  journal.note(tenant.name, 'enqueued a webhook to a server that is down')
}

async function cleanUp(tenant: Tenant): Promise<void> {
  for (const { id } of await tenant.peek()) await tenant.cancel(id)
  await tenant.transact((tx) => tx.data.delete(STOCK))
}

async function until(stop: AbortSignal, isDone: () => Promise<boolean>): Promise<void> {
  while (!(await isDone())) {
    stop.throwIfAborted()
    await sleep(20)
  }
}
