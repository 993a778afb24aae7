import type { IncomingHttpHeaders } from 'node:http'
import { isIPv4 } from 'node:net'

/** What the guards need to know of a request. */
export interface Arrival {
  readonly headers: IncomingHttpHeaders
  readonly socket: { readonly localAddress?: string | undefined }
}

const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip']

export function isLoopback(host: string): boolean {
  const name = bare(host)
  return name === 'localhost' || name === '::1' || (isIPv4(name) && name.startsWith('127.'))
}

/** Whether a request came from this machine, as far as can be told. */
export function isLocal({ headers, socket }: Arrival): boolean {
  return isLoopback(socket.localAddress ?? '') && !PROXY_HEADERS.some((name) => name in headers)
}

/** The name in a Host header, without its port. Undefined if it is malformed. */
export function hostnameIn(host: string): string | undefined {
  const name = /^(\[[\da-f:.]+\]|[\w.-]+)(:\d{1,5})?$/i.exec(host)?.[1]
  return name && bare(name)
}

/** A site that points its own name at this machine would otherwise count as the same origin. */
export function isOwnHost({ headers, socket }: Arrival, allowed: readonly string[]): boolean {
  const name = hostnameIn(headers.host ?? '')
  if (name === undefined) return false
  return isLoopback(name) || name === bare(socket.localAddress ?? '') || allowed.includes(name)
}

/** A browser says where a request came from. One with neither header is not from a web page. */
export function isSameOrigin({ headers }: Arrival): boolean {
  const { origin, host, 'sec-fetch-site': site } = headers
  if (site !== undefined) return site === 'same-origin'
  return origin === undefined || origin === `http://${host}` || origin === `https://${host}`
}

/** Without an IPv6 address's brackets, or the prefix that a dual-stack socket gives an IPv4 one. */
function bare(host: string): string {
  return host
    .toLowerCase()
    .replace(/^\[(.*)\]$/, '$1')
    .replace(/^::ffff:(?=\d+\.)/, '')
}
