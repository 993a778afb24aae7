import { connect } from '../../../dist/index.js'

const [url, namespace, how] = process.argv.slice(2)
const quick = await connect(url, { namespace })
await quick.tenant('acme').transact(async (tx) => {
  await tx.data.get(['first'])
  for (let n = 0; n < 200; n++) void tx.data.get([n])
  // Blocks until the results have filled the binding's queue.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300)
  if (how === 'exit') process.exit(7)
  process.nextTick(() => {
    throw new Error('uncaught')
  })
  await new Promise(() => {})
})
