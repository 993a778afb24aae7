import fc from 'fast-check'
import { pack, unpack } from 'fdb-tuple'
import { expect, test } from 'vitest'
import { packTuple, unpackTuple } from '../../src/store/tuple.js'

const edges = [0, 8, 16, 24, 32, 40, 48, 52].flatMap((bits) =>
  [2 ** bits - 1, 2 ** bits].flatMap((n) => [n, -n]),
)
const part = fc.oneof(
  { arbitrary: fc.oneof(fc.string(), fc.integer(), fc.constantFrom(...edges)), weight: 6 },
  {
    arbitrary: fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.string({ unit: 'binary-ascii' }),
      fc.maxSafeInteger(),
    ),
    weight: 2,
  },
  { arbitrary: fc.constantFrom(null, true, 1.5, Buffer.of(0, 255), ['nested']), weight: 1 },
)

test('tuples pack to the same bytes, and unpack to the same parts, as with fdb-tuple', () => {
  fc.assert(
    fc.property(
      fc.uint8Array({ maxLength: 5 }),
      fc.array(part, { maxLength: 5 }),
      (bytes, parts) => {
        const prefix = Buffer.from(bytes)
        const key = packTuple(prefix, parts)
        expect(key).toEqual(Buffer.concat([prefix, pack(parts)]))
        expect(unpackTuple(key, prefix.length)).toEqual(unpack(pack(parts)))
      },
    ),
    { seed: 1, numRuns: 5_000 },
  )
})
