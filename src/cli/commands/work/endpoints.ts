import { createServer, type IncomingMessage } from 'node:http'
import { messageOf } from '../../shared/failure.js'
import { type Address, listen } from './address.js'
import { ProcessGroup } from './process-group.js'
import type { WorkContext } from './serve.js'

interface Reply {
  readonly status: number
  readonly text: string
  readonly type?: string
}

/** Serves /metrics, /healthz and /readyz until the process ends, including while it drains. */
export async function serveEndpoints(
  address: Address,
  { log, shutdown }: WorkContext,
): Promise<ProcessGroup> {
  const group = new ProcessGroup()
  const server = createServer(async (request, response) => {
    const { status, text, type } = await reply(request, group, shutdown.draining).catch(
      (error: unknown): Reply => ({ status: 500, text: `${messageOf(error)}\n` }),
    )
    response.writeHead(status, {
      'content-type': type ?? 'text/plain; charset=utf-8',
      'cache-control': 'no-store',
      allow: 'GET, HEAD',
    })
    response.end(text)
  })
  log.info({ url: await listen(server, address) }, 'serving /metrics, /healthz and /readyz')
  return group
}

async function reply(
  request: IncomingMessage,
  group: ProcessGroup,
  draining: AbortSignal,
): Promise<Reply> {
  if (request.method !== 'GET' && request.method !== 'HEAD')
    return { status: 405, text: 'Use GET\n' }
  switch (request.url?.split('?')[0]) {
    case '/metrics': {
      const registry = await group.metrics()
      return { status: 200, text: await registry.metrics(), type: registry.contentType }
    }
    case '/healthz':
      return probeReply(await group.isHealthy(), 'every process is stuck')
    case '/readyz':
      return draining.aborted
        ? probeReply(false, 'stopping')
        : probeReply(await group.isReady(), 'not ready')
    default:
      return { status: 404, text: 'The paths are /metrics, /healthz and /readyz\n' }
  }
}

function probeReply(isOk: boolean, otherwise: string): Reply {
  return isOk ? { status: 200, text: 'ok\n' } : { status: 503, text: `${otherwise}\n` }
}
