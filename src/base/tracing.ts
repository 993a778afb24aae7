import { createRequire } from 'node:module'
import type * as OpenTelemetry from '@opentelemetry/api'
import type { ItemEvent } from './queue-events.js'

/** The global under which an OpenTelemetry SDK registers. Without it, the API is not loaded. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1')
/** Baggage can be large, and an item's record must stay small. */
const MAX_CARRIER_BYTES = 2_000

let loaded: typeof OpenTelemetry | null | undefined

function openTelemetry(): typeof OpenTelemetry | undefined {
  if (!(REGISTRY in globalThis)) return undefined
  if (loaded === undefined) {
    try {
      loaded = createRequire(import.meta.url)('@opentelemetry/api')
    } catch {
      loaded = null
    }
  }
  return loaded ?? undefined
}

/** The caller's trace context, to store with an item. Empty if there is none. */
export function captureTrace(): string {
  const api = openTelemetry()
  if (api === undefined) return ''
  const carrier: Record<string, string> = {}
  api.propagation.inject(api.context.active(), carrier)
  const fits = (text: string): boolean => Buffer.byteLength(text) <= MAX_CARRIER_BYTES
  const { baggage: _, ...essential } = carrier
  const text = [carrier, essential].map((fields) => JSON.stringify(fields)).find(fits)
  return text === undefined || text === '{}' ? '' : text
}

/** Runs an attempt in a span that continues the trace of its enqueue. */
export function traced<T>(trace: string, item: ItemEvent, run: () => Promise<T>): Promise<T> {
  const api = openTelemetry()
  if (api === undefined) return run()
  const attributes = {
    'messaging.system': 'fdb-quick',
    'messaging.operation.type': 'process',
    'messaging.destination.name': item.type,
    'messaging.message.id': item.id,
    'quick.tenant': item.tenant,
    'quick.attempt': item.attempt,
  }
  const parent = contextOf(api, trace)
  const options = { kind: api.SpanKind.CONSUMER, attributes }
  return api.trace
    .getTracer('fdb-quick')
    .startActiveSpan(`process ${item.type}`, options, parent, async (span) => {
      try {
        return await run()
      } catch (error) {
        span.setStatus({ code: api.SpanStatusCode.ERROR })
        recordError(span, error)
        throw error
      } finally {
        span.end()
      }
    })
}

/** Calls `run` in the trace context that `captureTrace` returned in another process. */
export function inTrace<T>(trace: string, run: () => T): T {
  const api = openTelemetry()
  return api ? api.context.with(contextOf(api, trace), run) : run()
}

function recordError(span: OpenTelemetry.Span, error: unknown): void {
  try {
    const { code, name } = Object(error)
    span.setAttribute('error.type', String(code ?? name ?? '_OTHER'))
    // A parser's or a schema's message may quote the payload.
    if (code !== 'INVALID_PAYLOAD')
      span.recordException(error instanceof Error ? error : String(error))
  } catch {
    // A handler may throw anything, even an object whose getters throw.
  }
}

function contextOf(api: typeof OpenTelemetry, trace: string): OpenTelemetry.Context {
  return api.propagation.extract(api.ROOT_CONTEXT, parseCarrier(trace))
}

function parseCarrier(trace: string): object {
  try {
    return Object(JSON.parse(trace || '{}'))
  } catch {
    return {}
  }
}
