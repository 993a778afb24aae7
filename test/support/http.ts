import { once } from 'node:events'
import { createServer, type IncomingMessage, type RequestListener, request } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'

/** Listens on loopback until the test finishes, and gives the server's origin. */
export async function serveOnLoopback(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1')
  onTestFinished(() => {
    server.close()
    server.closeAllConnections()
  })
  await once(server, 'listening')
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

/** Unlike `fetch`, it sends any header and the path as it is. With a body, it posts JSON. */
export async function ask(origin: string, path: string, headers = {}, body?: unknown) {
  const post = { method: 'POST', headers: { 'content-type': 'application/json', ...headers } }
  const sent = request(origin, { path, agent: false, ...(body === undefined ? { headers } : post) })
  sent.end(typeof body === 'string' ? body : JSON.stringify(body))
  const [response] = (await once(sent, 'response')) as [IncomingMessage]
  const content = await text(response)
  const json = response.headers['content-type']?.includes('json') ? JSON.parse(content) : undefined
  return { status: response.statusCode, headers: response.headers, text: content, json }
}

/** Prometheus's text format, as values by series. */
export function parseMetrics(exposition: string): Record<string, number> {
  const samples = Array.from(exposition.matchAll(/^([^#\n].*) (\S+)$/gm))
  return Object.fromEntries(
    samples.map(([, series, value]) => [series, Number(value?.replace('Inf', 'Infinity'))]),
  )
}
