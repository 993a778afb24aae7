import { expect, test } from 'vitest'
import { QuickError } from '../../src/base/errors.js'
import { Batcher } from '../../src/store/batcher.js'
import { ManualClock } from '../support/manual-clock.js'

/** Each request is a number, which is also the tenths of a batch that it fills. */
function setUp(inspect: (batch: readonly number[]) => unknown = () => {}) {
  const batches: (readonly number[])[] = []
  const batcher = new Batcher<number, string>({
    clock: new ManualClock(),
    concurrency: 2,
    share: (request) => request / 10,
    async run(batch) {
      batches.push(batch)
      await inspect(batch)
      return batch.map(String)
    },
  })
  const submit = (...requests: number[]) =>
    Promise.all(requests.map((request) => batcher.submit(request).catch((error) => error)))
  return { batches, submit }
}

test('requests made together share batches, without a timer, and an oversized one goes alone', async () => {
  const { batches, submit } = setUp()
  expect(await submit(5, 4, 2, 30, 1)).toEqual(['5', '4', '2', '30', '1'])
  expect(batches).toEqual([[5, 4], [2], [30], [1]])
})

test('no more batches run at once than allowed', async () => {
  let [running, peak] = [0, 0]
  const { submit } = setUp(async () => {
    peak = Math.max(peak, ++running)
    await new Promise(setImmediate)
    running--
  })
  await submit(9, 9, 9, 9, 9)
  expect(peak).toBe(2)
})

test('a bad request fails alone', async () => {
  const error = new Error('bad')
  const { submit } = setUp((batch) => batch.includes(3) && Promise.reject(error))
  expect(await submit(1, 2, 3, 0, 1)).toEqual(['1', '2', error, '0', '1'])
})

test.each(['COMMIT_UNKNOWN', 'STORE_UNAVAILABLE', 'CLOSED'] as const)(
  'a batch that fails with %s is not run again',
  async (code) => {
    const error = new QuickError(code, 'lost')
    const { batches, submit } = setUp(() => Promise.reject(error))
    expect(await submit(1, 2)).toEqual([error, error])
    expect(batches).toHaveLength(1)
  },
)
