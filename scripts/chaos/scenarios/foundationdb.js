import { randomInt } from 'node:crypto'
import { startScratchCluster } from '../../scratch-cluster.js'
import { Workload } from '../workload.js'

const RATE = 2_000
const CALL_TIMEOUT = 3_000
const OUT_OF_REACH = ['STORE_UNAVAILABLE', 'COMMIT_UNKNOWN', 'TRANSACTION_TOO_SLOW']
const REPLICATED = { processes: 3, redundancy: 'double' }

export async function startCluster(stage, options) {
  const cluster = await startScratchCluster(options)
  stage.defer(cluster.stop)
  return { ...cluster, url: `fdb:${cluster.clusterFile}` }
}

export async function serverKills(stage) {
  const { url, servers } = await startCluster(stage, REPLICATED)
  const workload = new Workload(stage, url, { timeout: CALL_TIMEOUT })
  const { crew } = workload
  await workload.start(RATE)

  // Each server in turn, so that every role in the cluster is hit.
  for (let round = 0; round < stage.scaled(9, servers.length); round++) {
    const server = servers[round % servers.length]
    await workload.progress()
    await server.kill()
    stage.count('kills')
    stage.count('serverKills')
    await crew.replace(await crew.pick(round % 2 === 0 ? 'producer' : 'consumer'))
    // In the first round the other two must carry on alone. Later it may return in mid-recovery.
    if (round === 0) await workload.progress()
    else await stage.sleep(randomInt(3_000))
    server.start()
  }
  await workload.progress()
  await workload.finish(OUT_OF_REACH)
}

export async function outage(stage) {
  const { url, servers, available } = await startCluster(stage, REPLICATED)
  const workload = new Workload(stage, url, { timeout: CALL_TIMEOUT })
  const duration = stage.scaled(60_000, 3 * CALL_TIMEOUT)
  await workload.start(RATE)
  await workload.acknowledged(5_000)

  await Promise.all(servers.map((server) => server.kill()))
  stage.count('kills', servers.length)
  stage.count('serverKills', servers.length)
  stage.figures.outageSeconds = duration / 1_000
  await stage.sleep(duration)
  stage.expect(
    workload.ledger.errors.has('STORE_UNAVAILABLE'),
    'No producer was told that the store was unavailable',
  )

  // The same producers and consumers must pick up again, with no restart.
  const restartedAt = Date.now()
  for (const server of servers) server.start()
  await available()
  await workload.progress()
  stage.figures.recoverySeconds = Math.round((Date.now() - restartedAt) / 100) / 10
  await workload.finish(OUT_OF_REACH)
}

/** The percentage of its chances at which the client injects a fault. */
const BUGGIFY = 10

export async function buggify(stage) {
  const { url } = await startCluster(stage)
  const workload = new Workload(stage, url, { buggify: BUGGIFY })
  await workload.start(RATE)
  await workload.acknowledged(stage.scaled(30_000))
  await stage.until('commits with an unknown result', () => {
    return workload.ledger.remarks.get('commit error 1021') >= 10
  })
  // The cluster is there throughout, so the library must learn the outcome of every commit.
  await workload.finish(['TRANSACTION_TOO_SLOW'])
}
