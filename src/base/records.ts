import { quick } from '#records'

/** The protobuf messages of `proto/records.proto`. */
export { quick as records }

export interface RecordType<Fields, Decoded> {
  encode(fields: Fields): { finish(): Uint8Array }
  decode(bytes: Uint8Array): Decoded
}

export function encode<Fields>(type: RecordType<Fields, unknown>, fields: NoInfer<Fields>): Buffer {
  return asBuffer(type.encode(fields).finish())
}

/** Undefined when the bytes are absent, or are not such a record. */
export function decode<Decoded>(
  type: RecordType<never, Decoded>,
  bytes: Uint8Array | undefined,
): Decoded | undefined {
  try {
    return bytes && type.decode(bytes)
  } catch {
    return undefined
  }
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}
