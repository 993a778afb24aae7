// A process of the first release, which does what its parent asks and reports what happens.
import { pathToFileURL } from 'node:url'
import { pino } from 'pino'

const [entry, url, namespace] = process.argv.slice(2)
const { connect, defineJob } = await import(pathToFileURL(entry))
const job = defineJob('job')
let quick

const CALLS = {
  async connect() {
    quick = await connect(url, { namespace, logger: pino({ enabled: false }) })
  },
  /** Answers with the payloads that it was told had committed, and the codes of the refusals. */
  async enqueue(entries) {
    const results = await Promise.allSettled(
      entries.map(({ tenant, payload, ...options }) =>
        quick.tenant(tenant).enqueue(job, payload, options),
      ),
    )
    return {
      committed: entries.filter((_, index) => results[index].value).map(({ payload }) => payload),
      refused: results.flatMap(({ reason }) => reason?.code ?? []),
    }
  },
  /** It never ends the items whose payloads begin with `stall`. */
  async consume(options) {
    const handler = job.handler((payload) => {
      const stalls = payload.startsWith('stall')
      return new Promise((resolve) =>
        process.send({ [stalls ? 'holds' : 'ran']: payload }, () => stalls || resolve()),
      )
    })
    await quick.consume({ ...options, handlers: [handler] })
  },
  cancel: ({ tenant, id }) => quick.tenant(tenant).cancel(id),
  verify: () => quick.verify(),
}

process.on('message', ({ call, argument }) =>
  CALLS[call](argument).then(
    (answer = null) => process.send({ answer }),
    ({ code, message }) => process.send({ error: { code, message } }),
  ),
)
process.on('disconnect', () => process.exit())
