// An export is the line `fdb-quick export 1`, and then frames. A frame is a length in four bytes,
// big-endian, an `ExportFrame` of that length, and a checksum: the SHA-256 of the checksum before it
// (at first, of that line) and of the record. So no frame can be changed, dropped or reordered.

import { createHash } from 'node:crypto'
import { QuickError } from '../base/errors.js'
import { asBuffer, decode, encode, records } from '../base/records.js'
import { showCount } from '../base/show.js'
import { FORMAT_VERSION } from '../namespace/namespace.js'
import { EMPTY } from '../store/keys.js'
import type { Row } from '../store/store.js'
import { ByteReader } from './byte-reader.js'

const VERSION = 1
const SIGNATURE = 'fdb-quick export '
const FIRST_LINE = Buffer.from(`${SIGNATURE}${VERSION}\n`)
const LENGTH_BYTES = 4
const CHECKSUM_BYTES = 32
/** Well over the largest frame that an export writes, and small enough for one transaction. */
const MAX_FRAME_BYTES = 4_000_000

type Frame = records.ExportFrame

export interface ExportHeader {
  readonly namespace: string
  readonly tenant: string
  readonly exportedAt: number
}

export class ExportWriter {
  #checksum: Buffer = FIRST_LINE

  header(header: ExportHeader): Buffer {
    const frame = this.#frame({ header: { ...header, storageFormat: FORMAT_VERSION } })
    return Buffer.concat([FIRST_LINE, frame])
  }

  rows(rows: readonly Row[]): Buffer {
    return this.#frame({ rows: rows.map(([key, value]) => ({ key, value })) })
  }

  end(): Buffer {
    return this.#frame({ end: true })
  }

  #frame(fields: records.IExportFrame): Buffer {
    const record = encode(records.ExportFrame, fields)
    const length = Buffer.alloc(LENGTH_BYTES)
    length.writeUInt32BE(record.length)
    this.#checksum = checksumOf(this.#checksum, record)
    return Buffer.concat([length, record, this.#checksum])
  }
}

export class ExportReader {
  readonly #input: ByteReader
  #checksum: Buffer = FIRST_LINE

  constructor(exported: AsyncIterable<Uint8Array>, signal: AbortSignal | undefined) {
    this.#input = new ByteReader(exported, 'exported', signal)
  }

  async header(): Promise<void> {
    const line = await this.#input.take(FIRST_LINE.length)
    if (!line.equals(FIRST_LINE)) throw unreadable(line.toString('latin1'))
    const { header } = await this.#frame()
    if (!header) throw damaged('has no header')
    if ((header.storageFormat ?? 0) > FORMAT_VERSION) throw tooNew()
  }

  /** Throws at the first damage, so the iteration finishes only if the whole file is sound. */
  async *rows(): AsyncGenerator<Row[]> {
    for (let frame = await this.#frame(); !frame.end; frame = await this.#frame())
      yield frame.rows.map(({ key, value }) => [bytesOf(key), bytesOf(value)])
    if ((await this.#input.take(1)).length > 0) throw damaged('goes on after its end')
  }

  close(): void {
    this.#input.close()
  }

  async #frame(): Promise<Frame> {
    const where = `at byte ${showCount(this.#input.position)}`
    const length = (await this.#exactly(LENGTH_BYTES)).readUInt32BE()
    if (length > MAX_FRAME_BYTES) throw damaged(`has a frame of an impossible length ${where}`)
    const record = await this.#exactly(length)
    this.#checksum = checksumOf(this.#checksum, record)
    const isSound = this.#checksum.equals(await this.#exactly(CHECKSUM_BYTES))
    const frame = isSound && decode(records.ExportFrame, record)
    if (!frame) throw damaged(`fails the checksum of the frame ${where}`)
    return frame
  }

  async #exactly(length: number): Promise<Buffer> {
    const bytes = await this.#input.take(length)
    if (bytes.length === length) return bytes
    throw damaged(`is cut short, at ${showCount(this.#input.position)} bytes`)
  }
}

export function damaged(fault: string): QuickError {
  return new QuickError(
    'CORRUPT_RECORD',
    `The export ${fault}, so nothing was imported. Copy it again as a binary file, or export it again`,
  )
}

function unreadable(start: string): QuickError {
  if (start !== '' && FIRST_LINE.toString().startsWith(start)) return damaged('is cut short')
  if (start.startsWith(`${SIGNATURE}${VERSION}\r`))
    return damaged('has had its line endings changed')
  if (new RegExp(`^${SIGNATURE}[1-9][\\d\\n]`).test(start)) return tooNew()
  const hint = start.startsWith('\x1f\x8b')
    ? 'It is compressed with gzip: decompress it first'
    : 'Give the bytes of an export, not re-encoded as text'
  return new QuickError(
    'INVALID_ARGUMENT',
    `The input is ${start === '' ? 'empty' : 'not an export of a tenant'}. ${hint}`,
  )
}

function tooNew(): QuickError {
  return new QuickError(
    'UNSUPPORTED_FORMAT',
    'The export has a newer format than this release reads. Upgrade fdb-quick',
  )
}

function checksumOf(previous: Buffer, record: Buffer): Buffer {
  return createHash('sha256').update(previous).update(record).digest()
}

/** An empty field may be decoded as an array. */
function bytesOf(field: Uint8Array | null | undefined): Buffer {
  return field?.length ? asBuffer(field) : EMPTY
}
