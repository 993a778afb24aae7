// Compiled by types.test.ts, and never run.
import { defineJob, fanOut, type Tenant } from '../../../dist/index.js'
import type { TestQueue } from '../../../dist/testing/index.js'

declare const acme: Tenant
declare const queue: TestQueue
const text = defineJob<string>('text')
const count = defineJob<{ n: number }>('count')
const a = { job: text, payload: 'a' }

const { ids } = await acme.enqueueFlow({ a, b: { job: count, payload: { n: 1 }, after: ['a'] } })
ids.b satisfies string
// @ts-expect-error: no such node
ids.c
// @ts-expect-error: the payload of another node's job type
acme.enqueueFlow({ a, b: { job: count, payload: 'b' } })
// @ts-expect-error: no payload
acme.enqueueFlow({ a: { job: text } })
// @ts-expect-error: no such parent
acme.enqueueFlow({ a, b: { ...a, after: ['z'] } })

fanOut([a, { job: count, payload: { n: 1 } }], { afterAll: a })
// @ts-expect-error: the payload of another child's job type
fanOut([a, { job: count, payload: 'b' }], { afterAll: a })
const numbers = [1, 2].map((payload) => ({ job: text, payload }))
// @ts-expect-error: numbers for a job type that takes text
fanOut(numbers, { afterAll: a })
// @ts-expect-error: a wrong payload for the last step
fanOut([a], { afterAll: { job: count, payload: 'b' } })

queue.enqueued(count)[0].payload.n satisfies number
// @ts-expect-error: its payloads are not text
queue.enqueued(count)[0].payload satisfies string
