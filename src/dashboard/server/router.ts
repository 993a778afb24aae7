import type { IncomingMessage } from 'node:http'
import { show } from '../../base/show.js'
import type { Quick } from '../../index.js'
import { isLocal, isOwnHost, isSameOrigin } from './access-checks.js'
import { ACTIONS } from './actions.js'
import { loadAssets } from './assets.js'
import { errorReply, isExpected, jsonReply, Refusal, type Reply, readJson } from './http.js'
import type { DashboardSettings } from './options.js'
import type { ActionResponse } from './responses.js'
import { SharedViews } from './view-cache.js'

const API = '/api/'

/** Decides who may have what, and routes each request. @internal */
export class Site {
  readonly #quick: Quick
  readonly #settings: DashboardSettings
  readonly #views: SharedViews
  readonly #assets = loadAssets()

  constructor(quick: Quick, settings: DashboardSettings) {
    this.#quick = quick
    this.#settings = settings
    this.#views = new SharedViews(quick, settings)
  }

  covers({ url }: IncomingMessage): boolean {
    return `${split(url).path}/`.startsWith(`${this.#settings.basePath}/`)
  }

  /** Rejects only with an error that is neither the dashboard's nor the queue's. */
  async answer(request: IncomingMessage): Promise<Reply> {
    try {
      await this.#admit(request)
      if (!this.covers(request)) throw notFound()
      const { path, query } = split(request.url)
      const own = path.slice(this.#settings.basePath.length)
      const name = own.startsWith(API) ? own.slice(API.length) : undefined
      if (name !== undefined && request.method === 'POST') return await this.#act(request, name)
      if (request.method !== 'GET' && request.method !== 'HEAD')
        throw new Refusal(405, 'BAD_METHOD', `${request.method} is not allowed here`)
      if (name === undefined) return this.#file(request, own || '/')
      this.#requireSession(request)
      return await (this.#views.get(name, query) ?? Promise.reject(notFound()))
    } catch (error) {
      if (isExpected(error)) return errorReply(error)
      throw error
    }
  }

  async #admit(request: IncomingMessage): Promise<void> {
    const { token, authorize, allowedHosts } = this.#settings
    if (!token && !authorize && !isLocal(request)) {
      const message = 'Without a token, the dashboard serves only its own machine. Give it one'
      throw new Refusal(403, 'NOT_LOCAL', message)
    }
    if (!isOwnHost(request, allowedHosts)) {
      const remedy = 'If it is yours, give it to --allow-host or allowedHosts'
      const message = `The host ${show(request.headers.host)} is not allowed. ${remedy}`
      throw new Refusal(403, 'FOREIGN_HOST', message)
    }
    if (authorize && (await authorize(request)) !== true)
      throw new Refusal(403, 'NOT_AUTHORIZED', 'You may not use this dashboard')
  }

  #requireSession({ headers }: IncomingMessage): void {
    const { token } = this.#settings
    if (token && !token.isSignedIn(headers))
      throw new Refusal(401, 'SIGNED_OUT', "Sign in with the dashboard's token")
  }

  #file(request: IncomingMessage, path: string): Reply {
    // The page's links are relative, so its address must end in a slash. Express hides whether it did.
    const asked = split(Reflect.get(request, 'originalUrl') ?? request.url).path
    if (path === '/' && !asked.endsWith('/'))
      return { status: 302, headers: { location: `./${asked.split('/').at(-1)}/` } }
    const asset = this.#assets.get(path)
    if (asset === undefined) throw notFound()
    return asset
  }

  async #act(request: IncomingMessage, name: string): Promise<Reply> {
    if (!isSameOrigin(request))
      throw new Refusal(403, 'CROSS_ORIGIN', "Only the dashboard's own page may make changes")
    if (name === 'sign-in') return this.#signIn(request)
    this.#requireSession(request)
    if (this.#settings.readOnly) throw new Refusal(403, 'READ_ONLY', 'This dashboard is read-only')
    const action = ACTIONS.get(name)
    if (action === undefined) throw notFound()
    const body = await readJson(request)
    const changed = await action(this.#quick, body).finally(() => this.#views.forget())
    return jsonReply({ changed } satisfies ActionResponse)
  }

  async #signIn(request: IncomingMessage): Promise<Reply> {
    const { token } = this.#settings
    const given = (await readJson(request)).token
    const reply = jsonReply({})
    if (token === undefined) return reply
    if (!token.matches(given)) throw new Refusal(401, 'WRONG_TOKEN', 'That is not the token')
    return { ...reply, headers: { ...reply.headers, 'set-cookie': token.cookie(request.headers) } }
  }
}

function split(url = '/'): { path: string; query: URLSearchParams } {
  const [path = '', ...rest] = url.split('?')
  return { path, query: new URLSearchParams(rest.join('?')) }
}

function notFound(): Refusal {
  return new Refusal(404, 'NOT_FOUND', 'The dashboard has no such page')
}
