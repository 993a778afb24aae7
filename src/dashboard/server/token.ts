import { createHash, createHmac, timingSafeEqual } from 'node:crypto'
import type { IncomingHttpHeaders } from 'node:http'
import type { Check } from '../../base/checks.js'
import { QuickError } from '../../index.js'

const MIN_LENGTH = 16
const MAX_LENGTH = 1_000

/** Unlike other checks, it keeps the value out of its error message, since that is a secret. */
export const tokenText: Check<string> = (value, name) => {
  if (typeof value === 'string' && value.length >= MIN_LENGTH && value.length <= MAX_LENGTH)
    return value
  throw new QuickError(
    'INVALID_ARGUMENT',
    `${name} must be a string of ${MIN_LENGTH} to ${MAX_LENGTH} characters. Make one with: openssl rand -hex 16`,
  )
}

/**
 * A browser exchanges the token once for a cookie, which scripts cannot read. The cookie is derived
 * from the token, so every replica accepts it, and a new token signs everyone out.
 */
export class Token {
  readonly #token: string
  readonly #cookieName: string
  readonly #sessionCookie: string

  constructor(token: string) {
    const derive = (use: string): string => createHmac('sha256', token).update(use).digest('hex')
    this.#token = token
    // Cookies ignore ports, so two dashboards on one host need different names.
    this.#cookieName = `quick-dashboard-${derive('name').slice(0, 8)}`
    this.#sessionCookie = `${this.#cookieName}=${derive('session')}`
  }

  matches(given: unknown): boolean {
    return typeof given === 'string' && constantTimeEqual(given, this.#token)
  }

  isSignedIn({ cookie = '' }: IncomingHttpHeaders): boolean {
    return cookie.split(';').some((each) => constantTimeEqual(each.trim(), this.#sessionCookie))
  }

  /** Sets no Path, so the browser scopes the cookie to the API's folder under any path prefix. */
  cookie({ origin }: IncomingHttpHeaders): string {
    const secure = origin?.startsWith('https:') ? '; Secure' : ''
    return `${this.#sessionCookie}; HttpOnly; SameSite=Strict${secure}`
  }
}

/** Compares digests, so that timing reveals neither the content nor the length. */
function constantTimeEqual(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest()
  return timingSafeEqual(digest(a), digest(b))
}
