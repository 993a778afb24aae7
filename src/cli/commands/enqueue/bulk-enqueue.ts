import { addAbortSignal, type Readable } from 'node:stream'
import { defineJob, type Enqueued, type Quick } from '../../../index.js'
import { JsonFailure } from '../../shared/exact-json.js'
import { asFailure, Failure } from '../../shared/failure.js'
import { decodeText } from './decode-text.js'
import { parseEntry } from './entry.js'
import type { EnqueueReport } from './report.js'
import { type Piece, SplitFailure, Splitter } from './splitter.js'

interface Sent {
  readonly piece: Piece
  readonly result: Promise<Enqueued | Failure>
}

/** A failure that says where in the input it happened. */
class LocatedFailure extends Failure {}

/**
 * Enqueues an input in order, up to its first bad item. The items of one chunk share commits, and
 * the next chunk is read only after them, which bounds the memory used.
 */
export class BulkEnqueue {
  readonly #quick: Quick
  readonly #splitter = new Splitter()
  readonly #sent: Sent[] = []
  readonly #sentKeys = new Set<string>()
  readonly #report: EnqueueReport = {
    enqueued: 0,
    duplicates: 0,
    complete: false,
    unit: 'line',
    through: 0,
    refused: [],
    unknown: [],
  }

  constructor(quick: Quick) {
    this.#quick = quick
  }

  /** Never rejects, so that the caller gets the report whatever goes wrong. */
  async run(
    input: Readable,
    stop: AbortSignal,
  ): Promise<{ report: EnqueueReport; failure?: Failure }> {
    let failure: Failure | undefined
    try {
      for await (const text of decodeText(addAbortSignal(stop, input))) {
        await this.#enqueue(this.#splitter.push(text))
      }
      await this.#enqueue(this.#splitter.end())
    } catch (error) {
      failure = stop.aborted ? asFailure(stop.reason) : this.#withLocation(asFailure(error))
    }
    const { unit } = this.#splitter
    return { report: { ...this.#report, complete: failure === undefined, unit }, failure }
  }

  async #enqueue(pieces: Iterable<Piece>): Promise<void> {
    try {
      for (const piece of pieces) {
        await this.#send(piece).catch((error: unknown) => {
          throw this.#withLocation(asFailure(error), piece)
        })
      }
    } finally {
      // Settle after a bad item too. If this throws, its failure comes earlier in the input, and so
      // should win.
      await this.#settle()
    }
  }

  async #send(piece: Piece): Promise<void> {
    const { tenant, type, payload, options } = parseEntry(piece.text)
    const { id, orderKey, unique } = options
    const keys = Object.entries({
      id,
      orderKey,
      unique: typeof unique === 'object' ? unique.key : unique,
    })
    await this.#waitForSameKeys(
      keys.flatMap((key) => (key[1] === undefined ? [] : JSON.stringify([tenant, key]))),
    )
    const result = this.#quick.tenant(tenant).enqueue(defineJob(type), payload, options)
    // `enqueue` rejects bad input at once, so its rejection wins this race, and no later item is
    // sent.
    await Promise.race([result, undefined])
    this.#sent.push({ piece, result: result.catch(asFailure) })
  }

  /** Commits run concurrently, so an item must wait for an earlier one with the same id or key. */
  async #waitForSameKeys(keys: readonly string[]): Promise<void> {
    if (keys.some((key) => this.#sentKeys.has(key))) await this.#settle()
    for (const key of keys) this.#sentKeys.add(key)
  }

  /**
   * Waits for every item that was sent and adds it to the report. Then throws the first failure.
   */
  async #settle(): Promise<void> {
    const report = this.#report
    let first: Failure | undefined
    for (const { piece, result } of this.#sent.splice(0)) {
      const outcome = await result
      report.through = piece.place
      if (outcome instanceof Failure) {
        report[outcome.code === 'COMMIT_UNKNOWN' ? 'unknown' : 'refused'].push(piece.place)
        first ??= this.#withLocation(outcome, piece)
      } else {
        report[outcome.created ? 'enqueued' : 'duplicates']++
      }
    }
    this.#sentKeys.clear()
    if (first) throw first
  }

  #withLocation(failure: Failure, piece?: Piece): Failure {
    if (failure instanceof LocatedFailure) return failure
    const item = piece && this.#splitter.unit === 'item' ? `, item ${piece.place}` : ''
    const message = failure.message.replace(/^options\./, 'item.')
    return new LocatedFailure(
      failure.code,
      `Line ${this.#lineOf(failure, piece)}${item}: ${message}`,
    )
  }

  #lineOf(failure: Failure, piece: Piece | undefined): number {
    if (piece === undefined) {
      return failure instanceof SplitFailure ? this.#splitter.pieceLine : this.#splitter.line
    }
    const before = failure instanceof JsonFailure ? piece.text.slice(0, failure.offset) : ''
    return piece.line + (before.match(/\r\n?|\n/g)?.length ?? 0)
  }
}
