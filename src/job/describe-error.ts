import { QuickError } from '../base/errors.js'
import { show, truncate } from '../base/show.js'

export interface ErrorDescription {
  readonly name: string
  readonly message: string
  readonly stack: string
}

/** Whatever a handler threw, as text short enough to store. It never throws. */
export function describeError(error: unknown): ErrorDescription {
  const message = typeof error === 'string' ? error : (field(error, 'message') ?? show(error))
  const cause = field(read(error, 'cause'), 'message')
  return {
    name: storable(field(error, isOwnError(error) ? 'code' : 'name') ?? 'Error', 60),
    message: storable(
      cause === undefined || message.includes(cause) ? message : `${message}: ${cause}`,
      600,
    ),
    stack: storable(field(error, 'stack') ?? '', 1_200),
  }
}

function isOwnError(error: unknown): boolean {
  return field(error, 'name') === 'QuickError' && error instanceof QuickError
}

function read(value: unknown, key: string): unknown {
  try {
    return Object(value)[key]
  } catch {
    return undefined
  }
}

function field(value: unknown, key: string): string | undefined {
  const text = read(value, key)
  return typeof text === 'string' ? text : undefined
}

/** A round trip through UTF-8 replaces lone surrogates, which a protobuf string may not hold. */
function storable(text: string, length: number): string {
  return Buffer.from(truncate(text, length)).toString()
}
