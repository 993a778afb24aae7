import { defineJob, type Tenant } from '../../src/index.js'

export const job = defineJob<number>('job')
export const credit = defineJob<number>('credit')

/** Something of every kind, and `megabytes` of data, each of which takes about a step to carry. */
export async function populate(tenant: Tenant, megabytes = 0) {
  await tenant.configure({ weight: 2, maxBacklog: 1_000 })
  await tenant.transact(async (tx) => {
    await tx.enqueue(job, 1)
    await tx.enqueue(job, 2, { id: 'two', delay: '1h' })
    await tx.queue('inbox').enqueue('hello')
    for (let index = 0; index < megabytes * 11; index++)
      tx.data.set(['blob', index], 'x'.repeat(90_000))
    tx.data.set(['name'], 'Acme')
  })
}

export async function collect(chunks: AsyncIterable<Uint8Array>) {
  const all: Uint8Array[] = []
  for await (const chunk of chunks) all.push(chunk)
  return Buffer.concat(all)
}

export async function* inChunks(bytes: Uint8Array, size = 65_536) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size)
}

export const nameOf = (tenant: Tenant) => tenant.transact((tx) => tx.data.get(['name']))
