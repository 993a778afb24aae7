// Compiled against the published declarations, and never run.
import { connect, defineJob, type Job, type QueueItem } from 'fdb-quick'
import type { Database } from 'foundationdb'
import type { Message, Type } from 'protobufjs'
import { z } from 'zod'
import { quick as generated } from '#records'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
declare function typeOf<Actual>(value: Actual): {
  is<Expected>(proof: Same<Actual, Expected>): void
}
declare const Reflected: Type
declare const db: Database

const quick = await connect(db, { namespace: 'shop', timeout: '5s' })
const acme = quick.tenant('acme')

const receipt = defineJob<{ orderId: number }>('receipt', { retry: { backoff: { max: '1h' } } })
typeOf(await acme.enqueue(receipt, { orderId: 1 }, { delay: '5m' })).is<{
  readonly id: string
  readonly created: boolean
}>(true)
receipt.handler((payload) => typeOf(payload).is<{ orderId: number }>(true))
// @ts-expect-error: a field of the wrong type
acme.enqueue(receipt, { orderId: '1' })
// @ts-expect-error: a missing field
acme.enqueueMany(receipt, [{ payload: {} }])
// @ts-expect-error: a wrong payload in a transaction
acme.transact((tx) => tx.enqueue(receipt, 1))
// @ts-expect-error: a wrong payload in the app's transaction
db.doTn((tn) => acme.within(tn).enqueue(receipt, null))
// @ts-expect-error: a misspelt option
acme.enqueue(receipt, { orderId: 1 }, { dealy: 1 })
// @ts-expect-error: not a duration
acme.enqueue(receipt, { orderId: 1 }, { delay: '5 minutes' })
// @ts-expect-error: a handler for another payload
receipt.handler((payload: { userId: number }) => payload)
// @ts-expect-error: a job for another payload
receipt satisfies Job<string>

const parsed = defineJob('parsed', { schema: z.object({ n: z.string().transform(Number) }) })
typeOf(parsed).is<Job<{ n: string }, { n: number }>>(true)
// @ts-expect-error: the schema's output is not its input
acme.enqueue(parsed, { n: 1 })

const raw = defineJob('raw', { codec: 'bytes', timeout: '1s' })
typeOf(raw).is<Job<Uint8Array, Buffer>>(true)
// @ts-expect-error: text is not bytes
acme.enqueue(raw, 'text')

const moved = defineJob('moved', { codec: generated.ScannerLease })
acme.enqueue(moved, { holder: 'west' })
moved.transactionalHandler(({ holder }) => typeOf(holder).is<string>(true))
// @ts-expect-error: a protobuf field of the wrong type
acme.enqueue(moved, { holder: 1 })

const reflected = defineJob('reflected', { codec: Reflected })
acme.enqueue(reflected, { any: 'field' })
reflected.handler((payload) => payload satisfies Message)
// @ts-expect-error: not a message
acme.enqueue(reflected, 1)

typeOf(defineJob('plain')).is<Job<unknown>>(true)
quick.consume({ handlers: [receipt.handler(() => {}), raw.transactionalHandler(() => {})] })

const inbox = acme.queue<string>('inbox')
typeOf(await inbox.peek()).is<QueueItem<string>[]>(true)
typeOf(await inbox.peek({ idsOnly: true })).is<string[]>(true)
typeOf(await acme.transact((tx) => tx.data.get<number>(['stock', 7]))).is<number | undefined>(true)
// @ts-expect-error: a wrong payload for a queue
inbox.enqueue(1)
// @ts-expect-error: a dequeue cannot wait inside a transaction
acme.transact((tx) => tx.queue('inbox').dequeue({ wait: '1s' }))
