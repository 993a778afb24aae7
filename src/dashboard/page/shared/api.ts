import type {
  ActionResponse,
  ErrorResponse,
  ViewName,
  ViewResponse,
  ViewResult,
} from '../../server/responses.js'
import { type Query, queryString } from './routes.js'

/** Longer than the server's timeout for the store, so that the server's error arrives first. */
const TIMEOUT = 30_000

/** `T` after a round trip through JSON, which turns dates into strings. */
type Json<T> = T extends Date ? string : T extends object ? { [K in keyof T]: Json<T[K]> } : T

/** The data that the server sends for a view. */
export type ViewData<Name extends ViewName> = Json<ViewResult<Name>>

/** A change that a button asks the server to make. */
export interface Action {
  readonly name: string
  readonly body: object
  readonly resultMessage: (changed: number) => string
  readonly confirm?: { readonly question: string; readonly yes: string }
}

export class ApiError extends Error {
  readonly code: string

  constructor(code: string, message: string) {
    super(message)
    this.code = code
  }
}

/** `view` comes from the URL, so it may be unknown. The server then responds with an error. */
export function getView(view: string, query: Query): Promise<ViewResponse<unknown>> {
  return request(`api/${view}${queryString(query)}`, { signal: AbortSignal.timeout(TIMEOUT) })
}

export function postAction({ name, body }: Action): Promise<ActionResponse> {
  return post(name, body)
}

export async function postSignIn(token: string): Promise<void> {
  await post('sign-in', { token })
}

/** Has no timeout, because retrying a million items takes a while. */
function post<Body>(name: string, body: object): Promise<Body> {
  const headers = { 'content-type': 'application/json' }
  return request(`api/${name}`, { method: 'POST', headers, body: JSON.stringify(body) })
}

/** Rejects only with an `ApiError`. */
async function request<Body>(path: string, init: RequestInit): Promise<Body> {
  const response = await fetch(path, init).catch(() => {
    throw new ApiError('NO_SERVER', "The dashboard's server does not answer")
  })
  const body: unknown = await response.json().catch(() => undefined)
  if (response.ok && body) return body as Body
  // An error from a proxy may have any body, or none.
  const { code = 'NO_SERVER', message = `The server answered with status ${response.status}` } =
    (body as Partial<ErrorResponse> | undefined)?.error ?? {}
  throw new ApiError(code, message)
}
