import fc from 'fast-check'
import protobuf from 'protobufjs'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { records } from '../../src/base/records.js'
import { defineJob, type Job } from '../../src/index.js'
import { invalid, refusal } from '../base/refusal.js'

const Order = protobuf
  .parse('syntax = "proto3"; message Order { sint32 id = 1; string note = 2; }')
  .root.lookupType('Order')
const json = defineJob('json')
const bytes = defineJob('bytes', { codec: 'bytes' })
const reflected = defineJob('reflected', { codec: Order })
const generated = defineJob('generated', { codec: records.ScannerLease })
const roundTrip = (job: Job<never, unknown>, payload: unknown) =>
  job.decode(job.encode(payload, 'payload'))

test('byte and protobuf payloads come back as they went in', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.uint8Array(),
      fc.integer(),
      fc.string({ unit: 'binary' }),
      async (array, id, note) => {
        expect(await roundTrip(bytes, array.subarray(1))).toEqual(Buffer.from(array.subarray(1)))
        expect(await roundTrip(reflected, { id, note })).toMatchObject({ id, note })
        expect(await roundTrip(generated, { holder: note })).toMatchObject({ holder: note })
      },
    ),
    { seed: 1 },
  )
})

test('neither a caller nor a handler shares a buffer with the stored payload', async () => {
  const buffer = Buffer.of(1)
  const encoded = bytes.encode(buffer, 'payload')
  buffer.fill(2)
  ;(await bytes.decode(encoded)).fill(3)
  expect(encoded.payload).toEqual(Buffer.of(1))
})

test.each<[string, Job<never, unknown>, unknown]>([
  ['must be a Uint8Array or a Buffer', bytes, 'text'],
  ['does not fit its protobuf type: id: integer expected', reflected, { id: 'one' }],
  ['must be a protobuf message', generated, 'text'],
])('a payload is refused that %s', (message, job, payload) => {
  expect(() => job.encode(payload, 'payload')).toThrow(invalid(`payload ${message}`))
})

test("a handler gets its schema's output, and never a payload that it cannot use", async () => {
  const job = defineJob('schema', { schema: z.object({ n: z.string().transform(Number) }) })
  expect(await roundTrip(job, { n: '7' })).toEqual({ n: 7 })
  await expect(roundTrip(job, { n: 7 })).rejects.toEqual(refusal('INVALID_PAYLOAD', 'payload.n'))
  expect(() => job.decode(bytes.encode(Buffer.of(1), ''))).toThrow(
    refusal('INVALID_PAYLOAD', 'enqueued as BYTES, and the job type expects JSON'),
  )
})

const define = (options: object) => () => defineJob('job', options)

test.each<[string, () => unknown]>([
  ['name must be a non-empty string', () => defineJob('')],
  ['name must be at most 128 bytes', () => defineJob('é'.repeat(65))],
  ["options has no option 'retries'", define({ retries: 3 })],
  ["options.retry.backoff has no option 'intial'", define({ retry: { backoff: { intial: 1 } } })],
  ['options.retry.maxAttempts must be an integer from 1', define({ retry: { maxAttempts: 0 } })],
  [
    'options.retry.backoff.max must be at least initial',
    define({ retry: { backoff: { initial: 2, max: 1 } } }),
  ],
  ['options.timeout must be from 1ms', define({ timeout: 0 })],
  ['options.schema must be a Standard Schema', define({ schema: {} })],
  ["options.codec must be 'bytes' or a protobufjs", define({ codec: 'json' })],
  ['handler must be a function', () => json.handler(undefined as never)],
  [
    "options has no option 'concurency'",
    () => json.transactionalHandler(() => {}, { concurency: 1 } as never),
  ],
  ['module must be an absolute path', () => json.isolatedHandler('./relative.js')],
])('a definition is refused where %s', (message, call) => {
  expect(call).toThrow(invalid(message))
})
