import { LIMITS } from '../../../base/limits.js'
import { showCount } from '../../../base/show.js'
import { Failure } from '../../shared/failure.js'

/** Room for the largest payload with every character written as a six-character escape. */
const LONGEST_PIECE = 8 * LIMITS.payloadBytes

/** How a position in the input is given. An array may be all on one line, so it counts items. */
export type Unit = 'line' | 'item'

/** The text of one item, not yet parsed. */
export interface Piece {
  readonly text: string
  /** The line on which it starts. */
  readonly line: number
  /** In JSON Lines, the line on which it ends. In an array, its position, from 1. */
  readonly place: number
}

export class SplitFailure extends Failure {}

/**
 * Cuts JSON Lines or a JSON array into items, and buffers only the current item. It tracks strings
 * and brackets, and leaves the rest of the grammar to the parser.
 */
export class Splitter {
  #form: 'undecided' | 'lines' | 'array' | 'closed-array' = 'undecided'
  #line = 1
  #pieces = 0
  /** The line on which the unfinished piece started. */
  #startLine: number | undefined
  #pieceSoFar = ''
  #depth = 0
  #quoting: 'no' | 'string' | 'escape' = 'no'
  #previous = ''
  /** The last character outside strings that was not white space. */
  #lastToken = ''

  get unit(): Unit {
    return this.#form === 'array' || this.#form === 'closed-array' ? 'item' : 'line'
  }

  /** The line that the text so far ends on. */
  get line(): number {
    return this.#line
  }

  /** The line on which the unfinished piece starts, or else the current one. */
  get pieceLine(): number {
    return this.#startLine ?? this.#line
  }

  *push(text: string): Generator<Piece> {
    let start = 0
    for (let index = 0; index < text.length; index++) {
      const character = text.charAt(index)
      if (this.#startLine === undefined && this.#startsPiece(character)) {
        this.#startLine = this.#line
        start = index
      }
      if (this.#startLine !== undefined && this.#endsPiece(character)) {
        yield this.#cut(text.slice(start, index))
      }
      if (character === '\r' || (character === '\n' && this.#previous !== '\r')) this.#line++
      this.#previous = character
    }
    if (this.#startLine !== undefined) this.#pieceSoFar += text.slice(start)
    if (this.#pieceSoFar.length > LONGEST_PIECE) {
      throw malformed(`The item is longer than ${showCount(LONGEST_PIECE)} characters`)
    }
  }

  *end(): Generator<Piece> {
    if (this.#form === 'array') throw malformed('The input ends before the array is closed')
    if (this.#startLine !== undefined) yield this.#cut('')
  }

  #startsPiece(character: string): boolean {
    // `trim` also removes a byte-order mark, which concatenated files can have in the middle.
    if (character.trim() === '') return false
    if (this.#form === 'closed-array') {
      throw malformed('There is more after the end of the array. Give one array, or JSON Lines')
    }
    if (this.#form === 'undecided') {
      this.#form = character === '[' ? 'array' : 'lines'
      return this.#form === 'lines'
    }
    if (this.#form === 'lines' || !',]'.includes(character)) return true
    if (character === ',' || this.#pieces > 0) throw malformed('The array has a comma too many')
    this.#form = 'closed-array'
    return false
  }

  #endsPiece(character: string): boolean {
    const isLineEnd = character === '\n' || character === '\r'
    if (this.#quoting !== 'no') {
      if (isLineEnd) throw malformed('The item has a string that is not closed on its line')
      if (this.#quoting === 'escape') this.#quoting = 'string'
      else if (character === '\\') this.#quoting = 'escape'
      else if (character === '"') this.#quoting = 'no'
      return false
    }
    if (this.#depth === 0 && this.#form === 'lines' && isLineEnd) return true
    if (this.#depth === 0 && this.#form === 'array' && ',]'.includes(character)) {
      if (character === ']') this.#form = 'closed-array'
      return true
    }
    if (character > ' ') this.#trackToken(character)
    return false
  }

  #trackToken(token: string): void {
    // Caught here, or an item that was cut short would swallow all those after it.
    if (token === '{' && !['', ':', ',', '['].includes(this.#lastToken)) {
      throw malformed('This is not valid JSON: an item starts before the one here has ended')
    }
    if (token === '"') this.#quoting = 'string'
    else if (token === '{' || token === '[') this.#depth++
    else if (token === '}' || token === ']') this.#depth = Math.max(0, this.#depth - 1)
    this.#lastToken = token
  }

  #cut(rest: string): Piece {
    this.#pieces++
    const piece = {
      text: (this.#pieceSoFar + rest).trimEnd(),
      line: this.pieceLine,
      place: this.unit === 'item' ? this.#pieces : this.#line,
    }
    this.#pieceSoFar = ''
    this.#lastToken = ''
    this.#startLine = undefined
    return piece
  }
}

function malformed(message: string): SplitFailure {
  return new SplitFailure('INVALID_INPUT', message)
}
