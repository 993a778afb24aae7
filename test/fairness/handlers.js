import { syncBuiltinESMExports } from 'node:module'
import os from 'node:os'
import { ProcessPool } from '../../dist/consumer/isolation/process-pool.js'
import { CORES } from './model.js'

// These changes last as long as the thread, so tests run seeds on threads of their own.

// A child process cannot run on virtual time. Only the pool is replaced, so an isolated handler
// still takes its own path through the consumer, with its default limit.
ProcessPool.prototype.run = ({ work }, payload, { context }) => work(context.item, [payload])
// That limit is the number of cores, and a seed must give the same run on every machine.
os.availableParallelism = () => CORES
syncBuiltinESMExports()

/** A handler of the type's kind. Each call of it awaits `work(item, payloads)`. */
export function handlerFor(job, { kind, concurrency, size }, work) {
  const limits = concurrency ? { concurrency } : {}
  switch (kind) {
    case 'plain':
      return job.handler((payload, { item }) => work(item, [payload]), limits)
    case 'transactional':
      return job.transactionalHandler((payload, _, { item }) => work(item, [payload]), limits)
    case 'isolated':
      return Object.assign(job.isolatedHandler(import.meta.url, limits), { work })
    case 'batch': {
      const payloadsOf = (entries) => entries.map(({ payload }) => payload)
      return job.batchHandler((all) => work(all[0].item, payloadsOf(all)), { ...limits, size })
    }
  }
}
