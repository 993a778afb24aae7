import { once } from 'node:events'
import type { Server } from 'node:http'
import { type AddressInfo, isIPv6 } from 'node:net'
import { invalid } from '../../../base/checks.js'
import { Failure, messageOf } from '../../shared/failure.js'

export interface Address {
  readonly host: string
  readonly port: number
}

export const LOOPBACK = '127.0.0.1'

/** `PORT` on loopback, `HOST:PORT` or `[IPV6]:PORT`. Port 0 is any free one. */
export function addressFlag(flag: string): (text: string) => Address {
  return (text) => {
    const [, ipv6, host, port] = /^(?:(?:\[(.+)\]|([\w.-]+)):)?(\d{1,5})$/.exec(text) ?? []
    if (Number(port) <= 65_535) return { host: ipv6 ?? host ?? LOOPBACK, port: Number(port) }
    throw invalid(flag, "a port or HOST:PORT, such as '9090' or '0.0.0.0:9090'", text)
  }
}

/** Resolves to the URL at which the server listens. */
export async function listen(server: Server, { host, port }: Address): Promise<string> {
  const name = isIPv6(host) ? `[${host}]` : host
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    const cause = Object(error).code === 'EADDRINUSE' ? 'it is in use' : messageOf(error)
    throw new Failure(
      'FAILED',
      `Cannot listen on ${name}:${port}: ${cause}. Choose another address`,
    )
  })
  return `http://${name}:${(server.address() as AddressInfo).port}/`
}
