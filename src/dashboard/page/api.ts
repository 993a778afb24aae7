import { search } from './routes.js'

/** Longer than the server waits for its store, so that its own answer comes first. */
const TIMEOUT = 30_000

export class ApiError extends Error {
  /**
   * @param {string} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message)
    this.code = code
  }
}

/**
 * @param {string} view
 * @param {import('./routes.js').Query} query
 */
export function get(view, query) {
  return call(`api/${view}${search(query)}`, { signal: AbortSignal.timeout(TIMEOUT) })
}

/**
 * It has no timeout, since retrying a million items takes a while.
 * @param {string} action
 * @param {object} body
 */
export function post(action, body) {
  const headers = { 'content-type': 'application/json' }
  return call(`api/${action}`, { method: 'POST', headers, body: JSON.stringify(body) })
}

/**
 * @param {string} path
 * @param {RequestInit} init
 * @returns {Promise<any>}
 */
async function call(path, init) {
  const response = await fetch(path, init).catch(() => {
    throw new ApiError('NO_SERVER', "The dashboard's server does not answer")
  })
  const body = await response.json().catch(() => undefined)
  if (response.ok && body) return body
  const { code = 'NO_SERVER', message = `The server answered with status ${response.status}` } =
    body?.error ?? {}
  throw new ApiError(code, message)
}
