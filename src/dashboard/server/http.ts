import type { IncomingMessage, ServerResponse } from 'node:http'
import { QuickError, type QuickErrorCode } from '../../index.js'
import type { ErrorResponse } from './responses.js'

const MAX_BODY_BYTES = 16_384

/** The page can load only its own files, and cannot turn a string into markup or be framed. */
const SECURITY_HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
    "require-trusted-types-for 'script'; trusted-types 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
}

const STATUS_BY_CODE: Partial<Record<QuickErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  ITEM_NOT_FOUND: 404,
  ITEM_LEASED: 409,
  TENANT_MOVING: 409,
  STORE_UNAVAILABLE: 503,
  COMMIT_UNKNOWN: 503,
  CLOSED: 503,
}

export interface Reply {
  readonly status: number
  readonly headers: Readonly<Record<string, string>>
  readonly body?: string | Buffer
}

/** A request that the dashboard will not serve. */
export class Refusal extends Error {
  readonly status: number
  readonly code: string

  constructor(status: number, code: string, message: string) {
    super(message)
    this.status = status
    this.code = code
  }
}

export function jsonReply(value: unknown, status = 200): Reply {
  const headers = { 'content-type': 'application/json; charset=utf-8' }
  return { status, headers, body: JSON.stringify(value) }
}

export function isExpected(error: unknown): error is Refusal | QuickError {
  return error instanceof Refusal || error instanceof QuickError
}

/** An unexpected error may be the app's own, from `authorize`, and is not for strangers to read. */
export function errorReply(error: unknown): Reply {
  const reply = (status: number, { code, message }: ErrorResponse['error']): Reply =>
    jsonReply({ error: { code, message } } satisfies ErrorResponse, status)
  if (!isExpected(error)) return reply(500, { code: 'FAILED', message: 'The dashboard failed' })
  const status = error instanceof Refusal ? error.status : (STATUS_BY_CODE[error.code] ?? 500)
  return reply(status, error)
}

export function send(response: ServerResponse, { status, headers, body }: Reply): void {
  // The app may have answered meanwhile, on a timeout of its own.
  if (response.headersSent) return
  response.writeHead(status, { ...SECURITY_HEADERS, ...headers }).end(body)
}

export async function readJson(request: IncomingMessage): Promise<Record<string, unknown>> {
  // Another site's form cannot send this type, and its script would need a preflight to pass.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? ''))
    throw new Refusal(415, 'NOT_JSON', 'Send the content type application/json')
  // A body parser of the app's has been here first.
  if (request.readableEnded) return Object(Reflect.get(request, 'body'))
  const chunks: Buffer[] = []
  let bytes = 0
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    bytes += chunk.length
    if (bytes > MAX_BODY_BYTES)
      throw new Refusal(413, 'TOO_LARGE', `A request may have at most ${MAX_BODY_BYTES} bytes`)
    chunks.push(chunk)
  }
  try {
    return Object(JSON.parse(Buffer.concat(chunks).toString()))
  } catch {
    throw new Refusal(400, 'NOT_JSON', 'The body is not valid JSON')
  }
}
