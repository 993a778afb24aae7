import { invalid } from '../base/checks.js'
import { EMPTY } from '../store/keys.js'

/** Takes pieces of any length from a stream of chunks. */
export class ByteReader {
  /** How many bytes have been taken. */
  position = 0
  readonly #chunks: AsyncIterator<unknown>
  readonly #name: string
  readonly #signal: AbortSignal | undefined
  #rest: Uint8Array = EMPTY

  constructor(source: unknown, name: string, signal: AbortSignal | undefined) {
    const iterate = Object(source)[Symbol.asyncIterator]
    if (typeof iterate !== 'function')
      throw invalid(name, 'a stream, or an async iterable, of bytes', source)
    this.#chunks = iterate.call(source)
    this.#name = name
    this.#signal = signal
  }

  /**
   * Returns fewer bytes only at the end of the stream. They are a copy, since the source may reuse
   * its chunks.
   */
  async take(length: number): Promise<Buffer> {
    const piece = Buffer.allocUnsafe(length)
    let filled = 0
    while (filled < length && (this.#rest.length > 0 || (await this.#refill()))) {
      const part = this.#rest.subarray(0, length - filled)
      piece.set(part, filled)
      filled += part.length
      this.#rest = this.#rest.subarray(part.length)
    }
    this.position += filled
    return piece.subarray(0, filled)
  }

  /** Does not wait for the source to close: a stalled source would never answer. */
  close(): void {
    this.#chunks.return?.().catch(() => {})
  }

  async #refill(): Promise<boolean> {
    const { done, value } = await this.#next()
    if (done) return false
    if (!(value instanceof Uint8Array)) throw invalid(`Each chunk of ${this.#name}`, 'bytes', value)
    this.#rest = value
    return true
  }

  async #next(): Promise<IteratorResult<unknown>> {
    const signal = this.#signal
    signal?.throwIfAborted()
    let stop = (): void => {}
    try {
      return await new Promise((resolve, reject) => {
        stop = () => reject(signal?.reason)
        signal?.addEventListener('abort', stop)
        this.#chunks.next().then(resolve, reject)
      })
    } finally {
      signal?.removeEventListener('abort', stop)
    }
  }
}
