// The entry point of `fdb-quick/dashboard`. See server/router.ts for how a request is handled, and
// page/main.ts for what runs in the browser.
import type { IncomingMessage, ServerResponse } from 'node:http'
import { withMethods } from '../base/checks.js'
import type { Quick } from '../index.js'
import { errorReply, send } from './server/http.js'
import { type DashboardOptions, dashboardSettings } from './server/options.js'
import { Router } from './server/router.js'

export type { DashboardOptions } from './server/options.js'

/**
 * A listener for `node:http`, and a middleware for Express and similar frameworks. A request
 * outside `basePath` goes to `next`, as does an unexpected error, such as one from `authorize`.
 */
export type DashboardHandler = (
  request: IncomingMessage,
  response: ServerResponse,
  next?: (error?: unknown) => void,
) => void

const checkQuick = withMethods<Quick>('what connect() resolves to', 'tenant', 'overview')

/** Serves the dashboard. It reads the store only while a page is open, and needs no closing. */
export function createDashboard(quick: Quick, options?: DashboardOptions): DashboardHandler {
  const router = new Router(checkQuick(quick, 'quick'), dashboardSettings(options))
  return (request, response, next) => {
    if (next && !router.isUnderBasePath(request)) return next()
    router.handle(request).then(
      (reply) => send(response, reply),
      (error: unknown) => (next ? next(error) : send(response, errorReply(error))),
    )
  }
}
