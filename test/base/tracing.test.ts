import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import {
  CompositePropagator,
  W3CBaggagePropagator,
  W3CTraceContextPropagator,
} from '@opentelemetry/core'
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { traced } from '../../src/base/tracing.js'
import { connect, defineJob } from '../../src/index.js'
import { locate } from '../../src/zone/locate.js'
import { storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'

const job = defineJob<string>('greet', { retry: { maxAttempts: 2 } })

function startSdk() {
  const exporter = new InMemorySpanExporter()
  const spanProcessors = [new SimpleSpanProcessor(exporter)]
  const propagators = [new W3CTraceContextPropagator(), new W3CBaggagePropagator()]
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors }))
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable())
  propagation.setGlobalPropagator(new CompositePropagator({ propagators }))
  onTestFinished(() => {
    for (const api of [trace, context, propagation]) api.disable()
  })
  return {
    attempts: () => exporter.getFinishedSpans().filter(({ name }) => name === 'process greet'),
    inRequest: (body: () => Promise<unknown>) =>
      trace.getTracer('app').startActiveSpan('request', async (span) => {
        await body()
        span.end()
        return span.spanContext()
      }),
  }
}

function withBaggage<T>(value: string, body: () => T) {
  const baggage = propagation.createBaggage({ plan: { value } })
  return context.with(propagation.setBaggage(context.active(), baggage), body)
}

test('without an SDK, the API is not loaded, and nor is prom-client', async () => {
  const script = `
    import { createRequire } from 'node:module'
    import { connect, defineJob } from 'fdb-quick'
    import './dist/cli/program.js'
    const quick = await connect('memory:')
    const job = defineJob('greet', { keep: '1m' })
    await quick.consume({ handlers: [job.handler(() => {})] })
    await quick.tenant('acme').awaitResult((await quick.tenant('acme').enqueue(job, null)).id)
    await quick.close()
    console.log(Object.keys(createRequire(import.meta.url).cache).join('\\n'))`
  const flags = ['--input-type=module', '--eval', script]
  const { stdout: loaded } = await promisify(execFile)(process.execPath, flags)
  expect(loaded).toContain('pino')
  expect(loaded).not.toMatch(/opentelemetry|prom-client/)
})

test.each(['{', 'null', '{"traceparent":7}'])(
  'the stored context %s starts a new trace',
  async (stored) => {
    const { attempts } = startSdk()
    const item = { tenant: 'acme', type: 'greet', id: 'one', attempt: 1 }
    expect(await traced(stored, item, async () => 'ran')).toBe('ran')
    expect(attempts().map((span) => span.parentSpanContext)).toEqual([undefined])
  },
)

test("an isolated handler runs in its attempt's span", async () => {
  const quick = await connect('memory:')
  onTestFinished(() => quick.close())
  const { attempts, inRequest } = startSdk()
  const kept = defineJob<string>('greet', { keep: '1m' })
  const acme = quick.tenant('acme')
  const { traceId } = await inRequest(() => acme.enqueue(kept, '', { id: 'one' }))
  const module = new URL('./traced-handler.js', import.meta.url)
  await quick.consume({ handlers: [kept.isolatedHandler(module)] })
  const { value } = await acme.awaitResult('one')
  expect(value).toEqual({ traceId, spanId: attempts()[0].spanContext().spanId })
})

describe.each(storeKinds)('on the %s store', (kind) => {
  test('an item holds a context only if it was enqueued in one', async () => {
    const { acme } = await openWorld(kind)
    await acme.enqueue(job, '', { id: 'no SDK' })
    const { inRequest } = startSdk()
    await acme.enqueue(job, '', { id: 'no span' })
    const { traceId } = await inRequest(() => acme.enqueue(job, '', { id: 'traced' }))
    const stored = async (id: string) =>
      (await acme.read(({ jobs }) => locate(jobs, id)))?.item.record.trace
    expect([await stored('no SDK'), await stored('no span')]).toEqual(['', ''])
    expect(await stored('traced')).toContain(traceId)
  })

  test('each attempt is a child of the span that enqueued, with its error if it failed', async () => {
    const { world, quick, acme } = await openWorld(kind)
    const { attempts, inRequest } = startSdk()
    const request = await inRequest(() => acme.enqueue(job, '', { id: 'one' }))
    const active: unknown[] = []
    const handler = job.handler((_, { item }) => {
      active.push(trace.getActiveSpan()?.spanContext().spanId)
      if (item.attempt === 1) throw new RangeError('too soon')
    })
    await quick.consume({ handlers: [handler] })
    await world.until(() => attempts().length === 2)
    const attempt = {
      kind: SpanKind.CONSUMER,
      parentSpanContext: { traceId: request.traceId, spanId: request.spanId },
    }
    expect(attempts()).toMatchObject([
      {
        ...attempt,
        status: { code: SpanStatusCode.ERROR },
        attributes: { 'quick.attempt': 1, 'error.type': 'RangeError' },
        events: [{ attributes: { 'exception.message': 'too soon' } }],
      },
      {
        ...attempt,
        status: { code: SpanStatusCode.UNSET },
        attributes: { 'quick.attempt': 2, 'quick.tenant': 'acme', 'messaging.message.id': 'one' },
      },
    ])
    expect(active).toEqual(attempts().map((span) => span.spanContext().spanId))
  })

  test('items that share a commit keep their own traces, whatever the consumer was started in', async () => {
    const { world, quick, acme } = await openWorld(kind)
    const { attempts, inRequest } = startSdk()
    const [alone, inTransaction] = await Promise.all([
      inRequest(() => acme.enqueue(job, '', { id: 'alone' })),
      inRequest(() => acme.transact((tx) => tx.enqueue(job, '', { id: 'inTransaction' }))),
      acme.enqueue(job, '', { id: 'untraced' }),
    ])
    await inRequest(() => quick.consume({ handlers: [job.transactionalHandler(() => {})] }))
    await world.until(() => attempts().length === 3)
    const parents = attempts().map((span) => [
      span.attributes['messaging.message.id'],
      span.parentSpanContext?.spanId,
    ])
    expect(Object.fromEntries(parents)).toStrictEqual({
      alone: alone.spanId,
      inTransaction: inTransaction.spanId,
      untraced: undefined,
    })
  })

  test('baggage travels, unless it is too large, and then the trace still does', async () => {
    const { world, quick, acme } = await openWorld(kind)
    const { attempts, inRequest } = startSdk()
    const request = await inRequest(async () => {
      await withBaggage('gold', () => acme.enqueue(job, 'small'))
      await withBaggage('x'.repeat(3_000), () => acme.enqueue(job, 'large'))
    })
    const plans: Record<string, unknown> = {}
    const handler = job.handler((size) => {
      plans[size] = propagation.getActiveBaggage()?.getEntry('plan')?.value
    })
    await quick.consume({ handlers: [handler] })
    await world.until(() => attempts().length === 2)
    expect(plans).toStrictEqual({ small: 'gold', large: undefined })
    for (const span of attempts()) expect(span.spanContext().traceId).toBe(request.traceId)
  })

  test("a schema's complaint, which may quote the payload, is not put in the span", async () => {
    const { world, quick, acme } = await openWorld(kind)
    const { attempts } = startSdk()
    await acme.enqueue(job, 'secret')
    await quick.consume({
      handlers: [defineJob('greet', { schema: z.number() }).handler(() => {})],
    })
    await world.until(() => attempts().length === 1)
    expect(attempts()).toMatchObject([
      { attributes: { 'error.type': 'INVALID_PAYLOAD' }, events: [] },
    ])
  })
})
