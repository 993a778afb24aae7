import type { StandardSchemaV1 } from '@standard-schema/spec'
import { invalid, isRecord } from '../base/checks.js'
import { QuickError } from '../base/errors.js'
import { decodeJson, encodeJson, showPath, tooLarge } from '../base/json.js'
import { LIMITS } from '../base/limits.js'
import { asBuffer, records } from '../base/records.js'
import { showCount, truncate } from '../base/show.js'
import type { EncodedPayload } from '../tenant/item-origin.js'

/** A protobufjs message type, generated or reflected. */
export interface ProtobufType<Input, Output> {
  encode(message: Input): { finish(): Uint8Array }
  decode(bytes: Uint8Array): Output
  verify?(message: never): string | null
}

export interface Codec {
  readonly encoding: records.Encoding
  encode(value: unknown, name: string): Buffer
  decode(bytes: Buffer): unknown
}

export const jsonCodec: Codec = {
  encoding: records.Encoding.JSON,
  encode: (value, name) => encodeJson(value, name, LIMITS.payloadBytes),
  decode: decodeJson,
}

// Copies in both directions: a caller may reuse its buffer, and a handler may change its payload.
export const bytesCodec: Codec = {
  encoding: records.Encoding.BYTES,
  encode(value, name) {
    if (!(value instanceof Uint8Array)) throw invalid(name, 'a Uint8Array or a Buffer', value)
    return Buffer.from(withinLimit(value, name))
  },
  decode: (bytes) => Buffer.from(bytes),
}

export function protobufCodec(type: ProtobufType<unknown, unknown>): Codec {
  const encode = (value: unknown, name: string): Uint8Array => {
    // Generated code without `verify` would encode anything else as an empty message.
    if (!isRecord(value))
      throw invalid(name, 'a protobuf message, or an object of its fields', value)
    try {
      const fault = type.verify?.(value as never)
      if (fault) throw new Error(fault)
      return type.encode(value).finish()
    } catch (cause) {
      throw new QuickError(
        'INVALID_ARGUMENT',
        `${name} does not fit its protobuf type: ${Object(cause).message}`,
        { cause },
      )
    }
  }
  return {
    encoding: records.Encoding.PROTOBUF,
    encode: (value, name) => asBuffer(withinLimit(encode(value, name), name)),
    decode: (bytes) => type.decode(Buffer.from(bytes)),
  }
}

function withinLimit(bytes: Uint8Array, name: string): Uint8Array {
  if (bytes.length <= LIMITS.payloadBytes) return bytes
  throw tooLarge(name, showCount(bytes.length), LIMITS.payloadBytes)
}

/** Throws a plain `Error`, which the caller wraps in the class that it needs. */
export function decodePayload(codec: Codec, { encoding, payload }: EncodedPayload): unknown {
  if (encoding === codec.encoding) return codec.decode(payload)
  const [stored, expected] = [encoding, codec.encoding].map(
    (each) => records.Encoding[each] ?? each,
  )
  throw new Error(`it was enqueued as ${stored}, and the job type expects ${expected}`)
}

/** The schema's output for a value that it accepts. */
export async function validate(
  schema: StandardSchemaV1,
  value: unknown,
  name: string,
): Promise<unknown> {
  const result = await schema['~standard'].validate(value)
  if (!result.issues) return result.value
  const faults = result.issues.slice(0, 5).map(({ path = [], message }) => {
    const keys = Array.from(path, (step) => (typeof step === 'object' ? step.key : step))
    return `${showPath(name, keys)}: ${truncate(message, 200)}`
  })
  throw new QuickError('INVALID_ARGUMENT', `The job type's schema refuses ${faults.join('; ')}`)
}
