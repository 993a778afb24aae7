// The dashboard's server. Every request first passes the access checks (access-checks.ts), and then
// takes one of four routes:
//
//   GET  api/<view>     the JSON for one view, read by views/ and cached by view-cache.ts
//   POST api/<action>   retry, cancel, pause or resume (actions.ts), which then clears that cache
//   POST api/sign-in    exchanges the token for a session cookie (token.ts)
//   GET  anything else  a static file of the page (assets.ts)
//
// The server has no timers. The page polls it, so the store is read only while a page is open.
import type { IncomingMessage } from 'node:http'
import { show } from '../../base/show.js'
import type { Quick } from '../../index.js'
import { isLocal, isOwnHost, isSameOrigin } from './access-checks.js'
import { ACTIONS } from './actions.js'
import { loadAssets } from './assets.js'
import { errorReply, HttpError, isExpected, jsonReply, type Reply, readJson } from './http.js'
import type { DashboardSettings } from './options.js'
import type { ActionResponse } from './responses.js'
import { ViewCache } from './view-cache.js'

const API_PREFIX = '/api/'

/** @internal */
export class Router {
  readonly #quick: Quick
  readonly #settings: DashboardSettings
  readonly #viewCache: ViewCache
  readonly #assets = loadAssets()

  constructor(quick: Quick, settings: DashboardSettings) {
    this.#quick = quick
    this.#settings = settings
    this.#viewCache = new ViewCache(quick, settings)
  }

  isUnderBasePath({ url }: IncomingMessage): boolean {
    return `${splitUrl(url).path}/`.startsWith(`${this.#settings.basePath}/`)
  }

  /** An `HttpError` or a `QuickError` becomes an error response. Any other error is thrown. */
  async handle(request: IncomingMessage): Promise<Reply> {
    try {
      await this.#checkAccess(request)
      if (!this.isUnderBasePath(request)) throw notFound()
      const { path, query } = splitUrl(request.url)
      const route = path.slice(this.#settings.basePath.length)
      const name = route.startsWith(API_PREFIX) ? route.slice(API_PREFIX.length) : undefined
      if (name !== undefined && request.method === 'POST')
        return await this.#runAction(request, name)
      if (request.method !== 'GET' && request.method !== 'HEAD')
        throw new HttpError(405, 'BAD_METHOD', `${request.method} is not allowed here`)
      if (name === undefined) return this.#serveAsset(request, route || '/')
      this.#requireSession(request)
      return await (this.#viewCache.get(name, query) ?? Promise.reject(notFound()))
    } catch (error) {
      if (isExpected(error)) return errorReply(error)
      throw error
    }
  }

  async #checkAccess(request: IncomingMessage): Promise<void> {
    const { token, authorize, allowedHosts } = this.#settings
    if (!token && !authorize && !isLocal(request)) {
      const message = 'Without a token, the dashboard serves only its own machine. Give it one'
      throw new HttpError(403, 'NOT_LOCAL', message)
    }
    if (!isOwnHost(request, allowedHosts)) {
      const remedy = 'If it is yours, give it to --allow-host or allowedHosts'
      const message = `The host ${show(request.headers.host)} is not allowed. ${remedy}`
      throw new HttpError(403, 'FOREIGN_HOST', message)
    }
    if (authorize && (await authorize(request)) !== true)
      throw new HttpError(403, 'NOT_AUTHORIZED', 'You may not use this dashboard')
  }

  #requireSession({ headers }: IncomingMessage): void {
    const { token } = this.#settings
    if (token && !token.isSignedIn(headers))
      throw new HttpError(401, 'SIGNED_OUT', "Sign in with the dashboard's token")
  }

  #serveAsset(request: IncomingMessage, path: string): Reply {
    // The page's links are relative, so its URL must end in a slash. Express rewrites `url`, so
    // only `originalUrl` shows whether it did.
    const originalPath = splitUrl(Reflect.get(request, 'originalUrl') ?? request.url).path
    if (path === '/' && !originalPath.endsWith('/'))
      return { status: 302, headers: { location: `./${originalPath.split('/').at(-1)}/` } }
    const asset = this.#assets.get(path)
    if (asset === undefined) throw notFound()
    return asset
  }

  async #runAction(request: IncomingMessage, name: string): Promise<Reply> {
    if (!isSameOrigin(request))
      throw new HttpError(403, 'CROSS_ORIGIN', "Only the dashboard's own page may make changes")
    if (name === 'sign-in') return this.#signIn(request)
    this.#requireSession(request)
    if (this.#settings.readOnly)
      throw new HttpError(403, 'READ_ONLY', 'This dashboard is read-only')
    const action = ACTIONS.get(name)
    if (action === undefined) throw notFound()
    const body = await readJson(request)
    const changed = await action(this.#quick, body).finally(() => this.#viewCache.clear())
    return jsonReply({ changed } satisfies ActionResponse)
  }

  async #signIn(request: IncomingMessage): Promise<Reply> {
    const { token } = this.#settings
    const given = (await readJson(request)).token
    const reply = jsonReply({})
    if (token === undefined) return reply
    if (!token.matches(given)) throw new HttpError(401, 'WRONG_TOKEN', 'That is not the token')
    return { ...reply, headers: { ...reply.headers, 'set-cookie': token.cookie(request.headers) } }
  }
}

function splitUrl(url = '/'): { path: string; query: URLSearchParams } {
  const [path = '', ...rest] = url.split('?')
  return { path, query: new URLSearchParams(rest.join('?')) }
}

function notFound(): HttpError {
  return new HttpError(404, 'NOT_FOUND', 'The dashboard has no such page')
}
