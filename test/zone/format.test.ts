import fc from 'fast-check'
import { expect, test } from 'vitest'
import { LIMITS } from '../../src/base/limits.js'
import { systemRandom } from '../../src/base/random.js'
import { Subspace } from '../../src/store/keys.js'
import { encodeRecord, readItem } from '../../src/zone/item.js'
import { callersId, generatedId, parseGeneratedId, UidSource } from '../../src/zone/item-id.js'
import { type Place, ZoneKeys } from '../../src/zone/zone-keys.js'
import { invalid } from '../base/refusal.js'

const RUNS = { seed: 1, numRuns: 300 }
const keys = new ZoneKeys(new Subspace().at('zone'))
const uids = new UidSource(systemRandom)

const text = fc.string({ unit: 'binary', minLength: 1 })
const time = fc.oneof(fc.nat(300), fc.integer({ min: 0, max: LIMITS.time }))
const bytes = fc.uint8Array().map((array) => Buffer.from(array))
const place: fc.Arbitrary<Place> = fc
  .tuple(text, fc.integer({ min: -1_000, max: 1_000 }), time, fc.option(text))
  .map(([type, priority, vestsAt, id]) => {
    const uid = uids.next()
    return {
      type,
      priority,
      vestsAt,
      uid,
      id: id ?? generatedId(priority, vestsAt, uid),
      indexed: id !== null,
    }
  })
const record = fc.record({
  enqueuedAt: time,
  encoding: fc.nat(2),
  payload: bytes,
  chunkedBytes: fc.nat(),
  trace: text,
  traits: fc.constant(undefined),
  errorCount: fc.nat(),
  failures: fc.array(
    fc.record({
      at: time.map((at) => at + 1),
      attempt: fc.integer({ min: 1 }),
      name: text,
      message: text,
      stack: text,
    }),
  ),
  lostLeases: fc.nat(),
  rememberUntil: time,
  leaseId: fc.string(),
  revivedAt: time,
})

test('an item comes back from its key and its record', () => {
  fc.assert(
    fc.property(place, record, (place, record) => {
      const [key, value] = [keys.item(place), encodeRecord(record)]
      expect(readItem(keys, [key, value])).toEqual({
        ...place,
        record,
        key,
        value,
        damage: undefined,
      })
    }),
    RUNS,
  )
})

test('the keys of a type sort by priority, then by vesting time, then as they were made', () => {
  fc.assert(
    fc.property(fc.array(place), (places) => {
      const keyOf = (each: Place) => keys.item({ ...each, type: 'one' })
      expect(places.toSorted((a, b) => keyOf(a).compare(keyOf(b)))).toEqual(
        places.toSorted((a, b) => a.priority - b.priority || a.vestsAt - b.vestsAt),
      )
    }),
    RUNS,
  )
})

test("a generated id names its place, and cannot be passed as a caller's", () => {
  fc.assert(
    fc.property(place, ({ priority, vestsAt, uid }) => {
      const id = generatedId(priority, vestsAt, uid)
      expect(parseGeneratedId(id)).toEqual({ priority, vestsAt, uid })
      expect(() => callersId(id, 'id')).toThrow(invalid('unlike a generated id'))
    }),
    RUNS,
  )
})

test('any bytes in a run are read as an item of its type, without throwing', () => {
  fc.assert(
    fc.property(bytes, bytes, (suffix, value) => {
      fc.pre(suffix[0] !== 0xff)
      const item = readItem(keys, [Buffer.concat([keys.run('mail').begin, suffix]), value])
      expect(item).toMatchObject({ type: 'mail', damage: 'key' })
    }),
    RUNS,
  )
})
