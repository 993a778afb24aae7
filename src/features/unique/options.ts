import { integer, oneOf, options, text } from '../../base/checks.js'
import { type Duration, duration } from '../../base/duration.js'
import { LIMITS } from '../../base/limits.js'
import type { Merge, UniqueRequest } from './merge.js'

export interface UniqueOptions<Payload> {
  /** Unique within the tenant and the job type. */
  readonly key: string
  /** What an enqueue does to the item that is pending under the key. The default is to keep it. */
  readonly onConflict?: 'keep' | 'replace' | ((pending: Payload, incoming: Payload) => Payload)
  /** Beside `delay`: the item vests at most this long after the first enqueue, however many follow. */
  readonly maxWait?: Duration
  /** Beside `delay`: the item vests at once when it stands for this many enqueues. */
  readonly maxEvents?: number
}

const keyText = text(LIMITS.idBytes)
const uniqueFields = options({
  key: keyText,
  onConflict: (value, name): UniqueRequest['onConflict'] =>
    typeof value === 'function' ? (value as Merge) : oneOf('keep', 'replace')(value, name),
  maxWait: duration(),
  maxEvents: integer(1, 1e9),
})

export const uniqueOption = (value: unknown, name: string): ReturnType<typeof uniqueFields> => {
  const fields = typeof value === 'string' ? { key: value } : uniqueFields(value, name)
  keyText(fields.key, typeof value === 'string' ? name : `${name}.key`)
  return fields
}
