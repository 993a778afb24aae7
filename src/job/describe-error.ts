import { show, truncate } from '../base/show.js'

export interface ErrorDescription {
  readonly name: string
  readonly message: string
  readonly stack: string
}

/** Whatever a handler threw, as text short enough to store. It never throws. */
export function describeError(error: unknown): ErrorDescription {
  return {
    name: storable(nameOf(error), 60),
    message: storable(explain(error), 600),
    stack: storable(field(error, 'stack') ?? '', 1_200),
  }
}

function nameOf(error: unknown): string {
  const name = field(error, 'name')
  return (name === 'QuickError' ? field(error, 'code') : name) || 'Error'
}

function explain(error: unknown): string {
  const message = messageOf(error) ?? show(error)
  // Node reports a refused connection as an AggregateError that has no message of its own.
  const cause = messageOf(read(error, 'cause') ?? read(read(error, 'errors'), '0'))
  if (cause === undefined || message.includes(cause)) return message
  return message === '' ? cause : `${message}: ${cause}`
}

function messageOf(error: unknown): string | undefined {
  return typeof error === 'string' ? error : field(error, 'message')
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
