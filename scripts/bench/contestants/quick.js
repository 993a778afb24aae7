import { connect, defineJob } from '../../../dist/index.js'

export const job = defineJob('noop')

export async function open(url) {
  const quick = await connect(url)
  const tenants = Array.from({ length: 10 }, (_, n) => quick.tenant(`tenant-${n}`))
  const tenantFor = (call) => tenants[call % tenants.length]
  return {
    quick,
    enqueue: (payload, call) => tenantFor(call).enqueue(job, payload),
    enqueueMany: (payloads, call, options) =>
      tenantFor(call).enqueueMany(
        job,
        payloads.map((payload) => ({ payload, ...options })),
      ),
    consume: (handle) => quick.consume({ concurrency: 128, handlers: [job.handler(handle)] }),
    remaining: async () =>
      (await Promise.all(tenants.map((tenant) => tenant.stats()))).reduce(
        (sum, { total }) => sum + total,
        0,
      ),
  }
}
