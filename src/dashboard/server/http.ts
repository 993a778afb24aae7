import type { IncomingMessage, ServerResponse } from 'node:http'
import { QuickError, type QuickErrorCode } from '../../index.js'
import type { ErrorResponse } from './responses.js'

const MAX_BODY_BYTES = 16_384

/** The page may load only its own files, and may not turn a string into markup or be framed. */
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

/** An error whose status, code and message are sent to the client. */
export class HttpError extends Error {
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

export function isExpected(error: unknown): error is HttpError | QuickError {
  return error instanceof HttpError || error instanceof QuickError
}

/** Hides an unexpected error's message, which may be a private one from the app's `authorize`. */
export function errorReply(error: unknown): Reply {
  const reply = (status: number, { code, message }: ErrorResponse['error']): Reply =>
    jsonReply({ error: { code, message } } satisfies ErrorResponse, status)
  if (!isExpected(error)) return reply(500, { code: 'FAILED', message: 'The dashboard failed' })
  const status = error instanceof HttpError ? error.status : (STATUS_BY_CODE[error.code] ?? 500)
  return reply(status, error)
}

export function send(response: ServerResponse, { status, headers, body }: Reply): void {
  // The app may have responded already, such as after its own timeout.
  if (response.headersSent) return
  response.writeHead(status, { ...SECURITY_HEADERS, ...headers }).end(body)
}

export async function readJson(request: IncomingMessage): Promise<Record<string, unknown>> {
  // A cross-site form cannot send this type, and a cross-site script fails the CORS preflight.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? ''))
    throw new HttpError(415, 'NOT_JSON', 'Send the content type application/json')
  // The app's body parser has already read the stream.
  if (request.readableEnded) return Object(Reflect.get(request, 'body'))
  const chunks: Buffer[] = []
  let bytes = 0
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    bytes += chunk.length
    if (bytes > MAX_BODY_BYTES)
      throw new HttpError(413, 'TOO_LARGE', `A request may have at most ${MAX_BODY_BYTES} bytes`)
    chunks.push(chunk)
  }
  try {
    return Object(JSON.parse(Buffer.concat(chunks).toString()))
  } catch {
    throw new HttpError(400, 'NOT_JSON', 'The body is not valid JSON')
  }
}
