import { expect, test } from 'vitest'
import { recognise, toStoreError } from '../../../src/store/foundationdb/faults.js'

/** Shaped like the package's, which cannot be loaded without the client library. */
class FDBError extends Error {
  readonly code: number

  constructor(code: number) {
    super('from the cluster')
    this.code = code
  }
}

test.each([
  [1007, 'too-old', 'too-old'],
  [1020, 'conflict', 'conflict'],
  [1021, 'unavailable', 'unknown-result'],
  [1025, 'unavailable', 'unknown-result'],
  [1031, 'unavailable', 'unknown-result'],
  [1039, 'unavailable', 'unknown-result'],
  [1038, 'unavailable', 'unavailable'],
  [2017, 'used-after-commit', 'unknown-result'],
  [2101, 'transaction-too-large', 'transaction-too-large'],
  [4100, 'failed', 'failed'],
])('error %i is %s before a commit, and %s during one', (code, before, during) => {
  const cause = new FDBError(code)
  expect(recognise(cause, 'before-commit')).toMatchObject({ fault: before, cause })
  expect(recognise(cause, 'commit')).toMatchObject({ fault: during, cause })
})

test("a plain error is the store's only when it comes from the binding", () => {
  const cause = new Error('Cannot create transaction after db closed')
  expect(recognise(cause, 'before-commit')).toBeUndefined()
  expect(toStoreError(cause, 'before-commit')).toMatchObject({ fault: 'failed', cause })
})
