import { Logger, makeWorkerUtils, run } from 'graphile-worker'
import pg from 'pg'

export async function open(connectionString) {
  const pgPool = new pg.Pool({ connectionString, max: 25 })
  const fail = (error) => {
    throw error
  }
  pgPool.on('error', fail).on('connect', (client) => client.on('error', fail))
  const shared = { pgPool, logger: new Logger(() => () => {}) }
  const utils = await makeWorkerUtils(shared)
  await utils.migrate()
  const batching = { localQueue: { size: 500 }, completeJobBatchDelay: 0, failJobBatchDelay: 0 }
  return {
    enqueue: (payload) => utils.addJob('noop', payload),
    enqueueMany: (payloads) =>
      utils.addJobs(payloads.map((payload) => ({ identifier: 'noop', payload }))),
    settle: () => pgPool.query('vacuum analyze'),
    consume: (handle) =>
      run({
        ...shared,
        concurrency: 128,
        noHandleSignals: true,
        preset: { worker: batching },
        taskList: { noop: async (payload) => handle(payload) },
      }),
    remaining: async () =>
      Number(
        (await pgPool.query('select count(*) from graphile_worker._private_jobs')).rows[0].count,
      ),
  }
}
