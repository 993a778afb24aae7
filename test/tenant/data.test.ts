import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import type { DataKey, DataRangeOptions } from '../../src/index.js'
import { refusal } from '../base/refusal.js'
import { storeKinds } from '../support/stores.js'
import { openWorld } from '../support/world.js'

describe.each(storeKinds)("a tenant's data on %s", (kind) => {
  test('any tuple comes back as the key of its value', async () => {
    const { acme } = await openWorld(kind)
    const bytes = fc.array(fc.constantFrom(0, 1, 0xff)).map((array) => Buffer.from(array))
    const part = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.maxSafeInteger(),
      fc.boolean(),
      fc.constantFrom(null, '\0', '\ufeff'),
      bytes,
    )
    const keys = fc
      .sample(fc.array(part), { seed: 1, numRuns: 300 })
      .map((key, index) => [index, ...key])
    await acme.transact((tx) => keys.map((key) => tx.data.set(key, key[0])))
    expect(await acme.transact((tx) => tx.data.range())).toEqual(
      keys.map((key) => ({ key, value: key[0] })),
    )
  })

  test('integers sort by value', async () => {
    const { acme } = await openWorld(kind)
    const numbers = [
      ...new Set(fc.sample(fc.oneof(fc.maxSafeInteger(), fc.integer()), { seed: 1, numRuns: 300 })),
    ]
    await acme.transact((tx) => numbers.map((number) => tx.data.set([number], number)))
    const entries = await acme.transact((tx) => tx.data.range())
    expect(entries.map(({ value }) => value)).toEqual(numbers.sort((a, b) => a - b))
  })

  test("a range follows its prefix and options, and sees the transaction's own writes", async () => {
    const { acme, quick } = await openWorld(kind)
    await acme.transact(({ data }) =>
      [['a'], ['a', 1], ['a', 2], ['a', 9], ['ab'], ['a\0']].map((key) =>
        data.set(key, key.join()),
      ),
    )
    await acme.transact(async ({ data }) => {
      const values = async (prefix: DataKey, options?: DataRangeOptions) =>
        (await data.range(prefix, options)).map(({ value }) => value)
      data.delete(['a', 9])
      data.set(['a', 3], null)
      expect([await data.get(['a', 9]), await data.get(['a', 3])]).toEqual([undefined, null])
      expect(await values(['a'])).toEqual(['a', 'a,1', 'a,2', null])
      expect(await values(['a'], { after: ['a'], limit: 2 })).toEqual(['a,1', 'a,2'])
      expect(await values(['a'], { after: ['a', 2], reverse: true })).toEqual(['a,1', 'a'])
    })
    expect(await quick.tenant('acm').transact(({ data }) => data.range())).toEqual([])
  })

  test('a value that is not JSON is an error that names its key', async () => {
    const { acme, tamper, keysOf } = await openWorld(kind)
    await tamper((tx) => tx.set(keysOf('acme').data.key('bad'), Buffer.from('{')))
    const error = refusal('CORRUPT_RECORD', "[ 'bad' ]")
    await expect(acme.transact(({ data }) => data.get(['bad']))).rejects.toEqual(error)
    await expect(acme.transact(({ data }) => data.range())).rejects.toEqual(error)
  })
})
