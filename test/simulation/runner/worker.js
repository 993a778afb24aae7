import { parentPort } from 'node:worker_threads'
import { runSeed } from '../run-seed.js'
import { LANDMARKS } from '../world/landmarks.js'

parentPort.on('message', async ({ seed, withHistory }) => {
  // Taking stacks is slow, and only a replay shows them.
  Error.stackTraceLimit = withHistory ? 20 : 0
  const { history, ...result } = await runSeed(seed)
  parentPort.postMessage({ ...result, history: withHistory ? history : [] })
})
parentPort.postMessage(LANDMARKS)
