import { TextDecoder } from 'node:util'
import { Failure } from '../../shared/failure.js'

const SNIFFED_BYTES = 4

/**
 * Streams UTF-8 or UTF-16 as text. At bytes that are not text it yields everything before them,
 * and then throws, so that the reader knows where they are.
 */
export async function* decodeText(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: StrictDecoder | undefined
  let head: Buffer = Buffer.alloc(0)
  for await (const chunk of chunks) {
    if (decoder) {
      yield* decoder.decode(chunk)
      continue
    }
    head = Buffer.concat([head, chunk])
    if (head.length < SNIFFED_BYTES) continue
    decoder = new StrictDecoder(encodingOf(head))
    yield* decoder.decode(head)
  }
  if (decoder === undefined) {
    decoder = new StrictDecoder(encodingOf(head))
    yield* decoder.decode(head)
  }
  decoder.end()
}

/**
 * Detects the encoding by the byte-order mark, or else by the zero bytes beside JSON's first
 * character.
 */
function encodingOf(head: Buffer): string {
  const start = head.toString('hex', 0, SNIFFED_BYTES)
  if (/^(0000|....0000)/.test(start)) throw notText('UTF-8 or UTF-16')
  if (/^(fffe|..00)/.test(start)) return 'utf-16le'
  if (/^(feff|00)/.test(start)) return 'utf-16be'
  return 'utf-8'
}

class StrictDecoder {
  readonly #ahead: TextDecoder
  /**
   * A decoder that throws loses its state. This one stays a chunk behind, to decode the valid start
   * of a bad chunk.
   */
  readonly #behind: TextDecoder

  constructor(encoding: string) {
    this.#ahead = new TextDecoder(encoding, { fatal: true })
    this.#behind = new TextDecoder(encoding, { fatal: true })
  }

  *decode(chunk: Buffer): Generator<string> {
    if (attempt(this.#ahead, chunk) !== undefined) {
      yield this.#behind.decode(chunk, { stream: true })
      return
    }
    yield this.#validStartOf(chunk)
    throw notText(this.#ahead.encoding.toUpperCase())
  }

  end(): void {
    try {
      this.#ahead.decode()
    } catch {
      throw new Failure('INVALID_INPUT', 'The input ends in the middle of a character')
    }
  }

  #validStartOf(chunk: Buffer): string {
    let text = ''
    for (let index = 0; index < chunk.length; index++) {
      const more = attempt(this.#behind, chunk.subarray(index, index + 1))
      if (more === undefined) break
      text += more
    }
    return text
  }
}

function attempt(decoder: TextDecoder, bytes: Buffer): string | undefined {
  try {
    return decoder.decode(bytes, { stream: true })
  } catch {
    return undefined
  }
}

function notText(encoding: string): Failure {
  return new Failure(
    'INVALID_INPUT',
    `These bytes are not valid ${encoding}. Save the input as UTF-8, or convert it with iconv`,
  )
}
