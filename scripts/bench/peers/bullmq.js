import { Queue, Worker } from 'bullmq'

export async function open(url) {
  const { hostname, port } = new URL(url)
  const connection = { host: hostname, port: Number(port) }
  const queue = new Queue('noop', { connection, defaultJobOptions: { removeOnComplete: true } })
  await queue.waitUntilReady()
  return {
    enqueue: (payload) => queue.add('noop', payload),
    enqueueMany: (payloads) => queue.addBulk(payloads.map((data) => ({ name: 'noop', data }))),
    consume: (handle) =>
      new Worker('noop', async ({ data }) => handle(data), {
        connection,
        concurrency: 128,
      }).waitUntilReady(),
    remaining: () => queue.getJobCountByTypes('wait', 'active'),
  }
}
