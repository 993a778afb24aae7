import type { IncomingHttpHeaders } from 'node:http'
import { isIPv4 } from 'node:net'

/** The parts of a request that these checks read. */
export interface RequestParts {
  readonly headers: IncomingHttpHeaders
  readonly socket: { readonly localAddress?: string | undefined }
}

const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip']

export function isLoopback(host: string): boolean {
  const name = normalizeHost(host)
  return name === 'localhost' || name === '::1' || (isIPv4(name) && name.startsWith('127.'))
}

/** Whether a request arrived on a loopback address, with no header that shows a proxy. */
export function isLocal({ headers, socket }: RequestParts): boolean {
  return isLoopback(socket.localAddress ?? '') && !PROXY_HEADERS.some((name) => name in headers)
}

/** The name in a Host header, without its port. Undefined if it is malformed. */
export function hostnameIn(host: string): string | undefined {
  const name = /^(\[[\da-f:.]+\]|[\w.-]+)(:\d{1,5})?$/i.exec(host)?.[1]
  return name && normalizeHost(name)
}

/** Prevents DNS rebinding: a site that points its name at this machine looks same-origin. */
export function isOwnHost({ headers, socket }: RequestParts, allowed: readonly string[]): boolean {
  const name = hostnameIn(headers.host ?? '')
  if (name === undefined) return false
  return (
    isLoopback(name) || name === normalizeHost(socket.localAddress ?? '') || allowed.includes(name)
  )
}

/** Prevents cross-site request forgery. A request with neither header is not from a web page. */
export function isSameOrigin({ headers }: RequestParts): boolean {
  const { origin, host, 'sec-fetch-site': site } = headers
  if (site !== undefined) return site === 'same-origin'
  return origin === undefined || origin === `http://${host}` || origin === `https://${host}`
}

/** Strips an IPv6 address's brackets, and the prefix that a dual-stack socket adds to IPv4. */
function normalizeHost(host: string): string {
  return host
    .toLowerCase()
    .replace(/^\[(.*)\]$/, '$1')
    .replace(/^::ffff:(?=\d+\.)/, '')
}
