// Run with `quick work examples/handlers.js`.
import { PermanentError } from 'fdb-quick'
import { credit, sendReceipt } from './jobs.js'

export default [
  // Runs at least once, so a real one would give its mail service `item.id` as an idempotency key.
  sendReceipt.handler(async ({ orderId }, { log }) => {
    if (!Number.isInteger(orderId)) throw new PermanentError('The payload has no orderId')
    log.info({ orderId }, 'sent a receipt')
  }),

  // The new balance and the item's completion commit together, so each credit counts once.
  credit.transactionalHandler(async ({ amount }, tx) => {
    tx.data.set(['balance'], ((await tx.data.get(['balance'])) ?? 0) + amount)
  }),
]
