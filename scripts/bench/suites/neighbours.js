// Nothing that a tenant does delays a quiet tenant's enqueues, or the pickup of its items.
import { connect, defineJob } from '../../../dist/index.js'
import { start, untilStopped } from '../child.js'
import { median, now, openLoop, percentile, sleep, upTo } from '../measure.js'
import { handlersFor, NEIGHBOURS } from '../neighbours.js'

const SECONDS = 6
const RATE = 50
/** A quiet item that a killed consumer had leased starts only after the lease of ten seconds. */
const STRAGGLERS_WAIT = 12_000

const quiet = defineJob('quiet')

/** Reports each start as it happens, since the process may be killed. */
export async function consumerProcess({ url, neighbour }) {
  const quick = await connect(url)
  const handler = quiet.handler(({ sentAt }) => void process.send({ sentAt, at: now() }))
  await quick.consume({ handlers: [handler, ...handlersFor(neighbour)] })
  await untilStopped()
}

export async function neighbourProcess({ url, neighbour, ...params }) {
  const quick = await connect(url)
  await untilStopped()
  await NEIGHBOURS[neighbour].act(quick.tenant('noisy'), params)
}

/** Keeps a consumer running, as a process manager would. Resolves to a function that ends it. */
async function supervise(params, onMessage) {
  let member
  let isEnded = false
  const launch = () => {
    member = start(import.meta.url, consumerProcess, params, { onMessage })
    member.ready.catch(() => {})
    member.result.catch((error) => {
      if (!error.message.endsWith('SIGKILL')) throw error
      if (!isEnded) launch()
    })
  }
  launch()
  await member.ready
  return async () => {
    isEnded = true
    await member.kill()
  }
}

/** The quiet tenant's p99, from calling `enqueue` to its return and to the start of the handler. */
export async function beside({ url, neighbour, size }) {
  const { prepare, act, sharesConnection, consumers = 1, seconds = SECONDS } = NEIGHBOURS[neighbour]
  const params = { url, neighbour, size, seconds }
  const quick = await connect(url)
  await prepare?.(quick.tenant('noisy'), params)
  const startedAt = new Map()
  const onStart = ({ sentAt, at }) => startedAt.has(sentAt) || startedAt.set(sentAt, at)
  const fleet = await Promise.all(upTo(consumers).map(() => supervise(params, onStart)))
  const other = sharesConnection ? undefined : start(import.meta.url, neighbourProcess, params)
  await other?.ready

  const send = async (calls, sentAt) => {
    await quick.tenant('quiet').enqueue(quiet, { sentAt })
    calls.push({ sentAt, took: now() - sentAt })
  }
  await openLoop({ rate: RATE, seconds: 1 }, (sentAt) => send([], sentAt))
  const calls = []
  await Promise.all([
    openLoop({ rate: RATE, seconds }, (sentAt) => send(calls, sentAt)),
    // The message that `stop` sends is the neighbour's signal to begin.
    other ? other.stop() : act(quick.tenant('noisy'), params),
  ])
  const deadline = now() + STRAGGLERS_WAIT
  while (now() < deadline && calls.some(({ sentAt }) => !startedAt.has(sentAt))) await sleep(20)
  await Promise.all(fleet.map((end) => end()))
  // An item that has still not started counts with its wait so far.
  const pickups = calls.map(({ sentAt }) => (startedAt.get(sentAt) ?? deadline) - sentAt)
  const enqueues = calls.map(({ took }) => took)
  return { enqueue: percentile(enqueues, 0.99), pickup: percentile(pickups, 0.99) }
}

export default async function run({ trial, repeat, stores, scaled, report }) {
  let alone
  for (const neighbour of Object.keys(NEIGHBOURS)) {
    const params = { neighbour, size: scaled(10_000) }
    const results = await repeat(stores, (store) => trial(beside, store, params, import.meta.url))
    for (const step of ['enqueue', 'pickup']) {
      const valuesOf = (runs) => runs.map((result) => result[step])
      for (const subject of stores) {
        const limit = alone && Math.max(150, Math.round(3 * median(valuesOf(alone[subject]))))
        report({
          name: `A quiet tenant's ${step} beside ${neighbour}, p99`,
          subject,
          unit: 'ms',
          target: limit && { atMost: limit },
          values: valuesOf(results[subject]),
        })
      }
    }
    alone ??= results
  }
}
