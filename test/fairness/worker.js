import { parentPort } from 'node:worker_threads'
import { checkShares } from './check-shares.js'
import { checkWaits } from './check-waits.js'
import { workloadOf } from './dimensions.js'
import { summaryOf } from './report.js'
import { runWorkload } from './run-workload.js'

parentPort.on('message', async ({ seed, withHistory }) => {
  // Taking stacks is slow, and every conflict takes one.
  Error.stackTraceLimit = withHistory ? 20 : 0
  const workload = workloadOf(seed)
  const { runs, waits, warnings } = await runWorkload(workload)
  const { rows, ...verdict } =
    workload.family === 'quiet' ? checkWaits(waits) : checkShares(workload, runs)
  // Nothing here fails, so a warning is a lost lease or a fault of the runner's.
  if (warnings.length > 0) verdict.failures.set('log', `${warnings.length} like "${warnings[0]}"`)
  parentPort.postMessage({
    seed,
    family: workload.family,
    summary: summaryOf(workload),
    ...verdict,
    starts: runs.flat().length,
    ...(withHistory && { workload, rows }),
  })
})
parentPort.postMessage([])
