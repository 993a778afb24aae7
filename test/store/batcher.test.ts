import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { QuickError } from '../../src/base/errors.js'
import { type Batch, Batcher } from '../../src/store/batcher.js'
import { ManualClock } from '../support/manual-clock.js'

/** Each request is a number, which is also the tenths of a batch that it fills. */
function setUp(inspect: (batch: readonly number[]) => unknown = () => {}) {
  const batches: (readonly number[])[] = []
  const batcher = new Batcher<number, string>({
    clock: new ManualClock(),
    concurrency: 2,
    tenantOf: () => 'acme',
    share: (request) => request / 10,
    mayConflict: () => false,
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

/**
 * A request is its tenant's letter and a number, and fills a quarter of a batch. With `!` it may
 * conflict, and with `+` it is large. Each batch runs until the test ends it.
 */
function setUpTenants(concurrency: number) {
  const clock = new ManualClock()
  const open = new Map<string, Batch & { end(error?: Error): void }>()
  const answered: string[] = []
  const batcher = new Batcher<string, string>({
    clock,
    concurrency,
    tenantOf: (request) => request.charAt(0),
    share: (request) => (request.includes('+') ? 3 : 1 / 4),
    mayConflict: (request) => request.includes('!'),
    run: (requests, batch) =>
      new Promise((resolve, reject) => {
        const end = (error?: Error) => (error ? reject(error) : resolve(requests))
        open.set(requests.join(' '), { ...batch, end })
      }),
  })
  const running = async () => {
    await nextTurn()
    await nextTurn()
    return [...open.keys()]
  }
  return {
    clock,
    batcher,
    open,
    answered,
    /** These two resolve to the batches that are then under way. */
    submit(requests: string) {
      for (const request of requests.split(' ')) {
        void batcher
          .submit(request)
          .catch((error) => `${request} ${error.code}`)
          .then((answer) => answered.push(answer))
      }
      return running()
    },
    end(batch: string, error?: Error) {
      open.get(batch)?.end(error)
      open.delete(batch)
      return running()
    },
  }
}

const conflict = new QuickError('TRANSACTION_CONFLICT', 'kept conflicting')

test('a batch takes a request from each tenant in turn', async () => {
  const { submit, end } = setUpTenants(1)
  expect(await submit('a1 a2 a3 a4 a5 a6 a7 b1 c1')).toEqual(['a1 b1 c1 a2'])
  await submit('d1')
  expect(await end('a1 b1 c1 a2')).toEqual(['a3 d1 a4 a5'])
})

test("a tenant's requests that may conflict are in one batch at a time, in order", async () => {
  const { submit, end } = setUpTenants(4)
  await submit('a1! a2! b1')
  expect(await submit('a3! a4! b2 c1!')).toEqual(['a1! b1 a2!', 'b2 c1!'])
  expect(await end('a1! b1 a2!')).toEqual(['b2 c1!', 'a3! a4!'])
})

test("a tenant's large requests go one at a time, and leave the shared batches free", async () => {
  const { batcher, submit, end } = setUpTenants(2)
  expect(await submit('a1+ a2+ b1+ c1+')).toEqual(['a1+', 'b1+'])
  expect(batcher.hasIdle).toBe(true)
  expect(await submit('d1')).toEqual(['a1+', 'b1+', 'd1'])
  expect(await end('a1+')).toEqual(['b1+', 'd1', 'c1+'])
  expect(await end('b1+')).toEqual(['d1', 'c1+', 'a2+'])
})

test('a tenant that did much work in a batch has commits of its own for a while', async () => {
  const { clock, open, submit, end } = setUpTenants(2)
  await submit('a1 b1')
  open.get('a1 b1')?.charge('a', 5_000)
  open.get('a1 b1')?.charge('b', 20)
  await end('a1 b1')
  expect(await submit('a2 a3 b2 c1')).toEqual(['b2 c1', 'a2 a3'])
  await end('b2 c1')
  expect(await submit('a4')).toEqual(['a2 a3'])
  expect(await end('a2 a3')).toEqual(['a4'])
  await end('a4')
  clock.jump(10_000)
  expect(await submit('a5 b3')).toEqual(['a5 b3'])
})

test('a tenant that keeps conflicting is found, and retries in a commit of its own', async () => {
  const { open, answered, submit, end } = setUpTenants(1)
  await submit('a1! b1 a2!')
  expect(open.get('a1! b1 a2!')?.maxConflicts).toBe(2)
  expect(await end('a1! b1 a2!', conflict)).toEqual(['a1! a2!', 'b1'])
  await end('b1')
  await submit('a3! b2')
  expect(await end('a1! a2!', conflict)).toEqual(['b2', 'a1! a2! a3!'])
  expect(open.get('a1! a2! a3!')?.maxConflicts).toBeUndefined()
  await end('a1! a2! a3!')
  expect(answered).toEqual(['b1', 'a1!', 'a2!', 'a3!'])
})

test('a conflict in a commit of its own fails the request', async () => {
  const { answered, submit, end } = setUpTenants(1)
  await submit('a1!')
  await end('a1!', conflict)
  expect(await end('a1!', conflict)).toEqual([])
  expect(answered).toEqual(['a1! TRANSACTION_CONFLICT'])
})

test('the halves of a failed batch do not conflict with each other', async () => {
  const { submit, end } = setUpTenants(2)
  await submit('a1! a2!')
  expect(await end('a1! a2!', new Error('bad'))).toEqual(['a1!'])
  expect(await end('a1!')).toEqual(['a2!'])
})
