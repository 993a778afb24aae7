// A producer or a consumer. It uses only the package's public interface, as an app would.
import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import { connect, QuickError } from 'fdb-quick'
import { pino } from 'pino'
import { openJournal } from '../journal.js'
import { consume } from './consumer.js'
import { instrumentClient } from './foundationdb-client.js'
import { produce } from './producer.js'

const NOBODY = 65_534
const RETRY_AFTER = 200

// Whatever became of the parent, nothing is left running without it.
process.on('disconnect', () => process.exit(1))
const finishing = new AbortController()
process.on('message', (message) => message === 'finish' && finishing.abort())

const [orders] = await once(process, 'message')
const { signal } = finishing
const record = openJournal(orders.journals, orders.name)

if (orders.url.startsWith('fdb:')) await instrumentClient(orders, record)
// Root may write to anything, whatever its permissions say.
if (orders.unprivileged && process.getuid() === 0) {
  process.setgid(NOBODY)
  process.setuid(NOBODY)
}

const quick = await persist(() =>
  connect(orders.url, {
    create: orders.create,
    timeout: orders.timeout,
    logger: pino({ level: 'warn' }, { write: remarkOn }),
  }),
)
if (quick) {
  const work = orders.role === 'producer' ? produce : consume
  await work({ quick, orders, record, signal, persist, recordError })
  await quick.close()
}
// The process must now end by itself, which shows that the library holds nothing open.
process.channel.unref()

/** Tries until it succeeds, or gives undefined when it is time to finish. */
async function persist(attempt) {
  while (!signal.aborted) {
    try {
      return await attempt()
    } catch (error) {
      recordError(error)
      await setTimeout(RETRY_AFTER)
    }
  }
}

/** Any error but the library's own is a crash. */
function recordError(error) {
  if (!(error instanceof QuickError)) throw error
  record('error', error.code, error.message)
}

function remarkOn(line) {
  record('remark', JSON.parse(line).msg)
}
