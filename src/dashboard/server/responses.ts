// The JSON bodies that the API sends. The page imports these types, so the two cannot drift apart.
import type { Views } from './views/views.js'

export type ViewName = keyof Views

/** What a view's method returns, before it is serialized. */
export type ViewResult<Name extends ViewName> = Awaited<ReturnType<Views[Name]>>

/** The response to `GET api/<view>`. */
export interface ViewResponse<Data> {
  /** When the data was read, in milliseconds by the server's clock. */
  readonly at: number
  readonly readOnly: boolean
  readonly data: Data
}

/** The response to `POST api/<action>`. */
export interface ActionResponse {
  /** How many items or settings the action changed. */
  readonly changed: number
}

export interface ErrorResponse {
  readonly error: { readonly code: string; readonly message: string }
}
