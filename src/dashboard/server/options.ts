import type { IncomingMessage } from 'node:http'
import { boolean, type Check, callable, invalid, options, withMethods } from '../../base/checks.js'
import { systemClock } from '../../base/clock.js'
import { type Clock, QuickError } from '../../index.js'
import { hostnameIn, isLoopback } from './access-checks.js'
import { Token, tokenText } from './token.js'

type Authorize = (request: IncomingMessage) => boolean | Promise<boolean>

/** With neither `token` nor `authorize`, only requests from this machine are served. */
export interface DashboardOptions {
  /** A secret of at least 16 characters, which the page asks for. */
  readonly token?: string
  /** The app's own access check, called for every request. Only `true` allows it. */
  readonly authorize?: Authorize
  /** Refuses retry, cancel, pause and resume, and shows no buttons for them. */
  readonly readOnly?: boolean
  /** The names by which browsers reach it, besides loopback and the address that it listens on. */
  readonly allowedHosts?: readonly string[]
  /** Such as `'/admin/queue'`. It is not needed where a router strips the prefix, as Express does. */
  readonly basePath?: string
  /** The clock that `connect` was given, for tests. */
  readonly clock?: Clock
}

/** @internal */
export interface DashboardSettings {
  readonly token: Token | undefined
  readonly authorize: Authorize | undefined
  readonly readOnly: boolean
  readonly allowedHosts: readonly string[]
  /** Empty, or with a leading slash and no trailing slash. */
  readonly basePath: string
  readonly clock: Clock
}

/** @internal */
export const hostname: Check<string> = (value, name) => {
  const host = typeof value === 'string' ? hostnameIn(value) : undefined
  if (host !== undefined) return host
  throw invalid(name, "a host's name, such as 'queue.example.com'", value)
}

const checkOptions = options({
  token: tokenText,
  authorize: callable<Authorize>(),
  readOnly: boolean,
  allowedHosts(value, name) {
    if (Array.isArray(value)) return value.map((host, index) => hostname(host, `${name}[${index}]`))
    throw invalid(name, "an array of hosts' names", value)
  },
  basePath(value, name) {
    if (typeof value === 'string' && /^(\/[\w.~%@+-]+)*\/?$/.test(value))
      return value.replace(/\/$/, '')
    throw invalid(name, "a path such as '/admin/queue'", value)
  },
  clock: withMethods<Clock>('a Clock', 'now'),
})

/** @internal */
export function dashboardSettings(given: DashboardOptions | undefined): DashboardSettings {
  const { token, authorize, allowedHosts = [], ...rest } = checkOptions(given, 'options')
  if (token === undefined && authorize === undefined && !allowedHosts.every(isLoopback)) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      'options.allowedHosts opens the dashboard to other machines. Give options.token or options.authorize too',
    )
  }
  return {
    readOnly: false,
    basePath: '',
    clock: systemClock,
    ...rest,
    token: token === undefined ? undefined : new Token(token),
    authorize,
    allowedHosts,
  }
}
