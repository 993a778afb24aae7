import { truncate } from '../../base/show.js'
import { Failure, messageOf } from './failure.js'

export class JsonFailure extends Failure {
  /** Where in the text the fault is, or 0 if that is not known. */
  readonly offset: number

  constructor(message: string, offset: number) {
    super('INVALID_INPUT', message)
    this.offset = offset
  }
}

const MAY_HAVE_LARGE_NUMBER = /\d{16}|\d[eE]/
const ESCAPE_QUOTE_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/g

/** Like `JSON.parse`, but refuses a large number that it would round to another. */
export function parseExactJson(text: string): unknown {
  const value = parse(text)
  if (MAY_HAVE_LARGE_NUMBER.test(text)) checkNumbers(text)
  return value
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    const [reason, position = 0] = messageOf(error).split(/(?: in JSON)? at position (\d+)/)
    throw new JsonFailure(`This is not valid JSON: ${reason}`, Number(position))
  }
}

function checkNumbers(text: string): void {
  let isInString = false
  for (const { 0: token, index } of text.matchAll(ESCAPE_QUOTE_OR_NUMBER)) {
    if (token === '"') isInString = !isInString
    else if (!isInString && !parsesExactly(token)) {
      const message = `The number ${truncate(token, 40)} is too large to keep exactly. Put it in quotes`
      throw new JsonFailure(message, index)
    }
  }
}

/** Past the safe integers, only a float such as 6.02e23 passes, and only with all of its digits. */
function parsesExactly(literal: string): boolean {
  const value = Number(literal)
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return true
  return /e/i.test(literal) && significantDigits(literal) === significantDigits(String(value))
}

function significantDigits(literal: string): string {
  return literal.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '')
}
