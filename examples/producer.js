// Run with `node examples/producer.js`. It finds the queue as the command line does.
import { connect } from 'fdb-quick'
import { credit, sendReceipt } from './jobs.js'

const quick = await connect(undefined, { namespace: process.env.QUICK_NAMESPACE || undefined })

for (const name of ['acme', 'globex', 'initech']) {
  // The order and its jobs commit together, or not at all.
  const orderId = await quick.tenant(name).transact(async (tx) => {
    const orderId = ((await tx.data.get(['last-order'])) ?? 0) + 1
    tx.data.set(['last-order'], orderId)
    await tx.enqueue(sendReceipt, { orderId })
    await tx.enqueue(credit, { amount: 10 })
    return orderId
  })
  console.log(`${name} placed order ${orderId}`)
}

await quick.close()
