import { onTestFinished } from 'vitest'
import type { Clock } from '../../src/base/clock.js'
import type { Attempt, Page, Store } from '../../src/store/store.js'
import { StoreError } from '../../src/store/store-error.js'

export const bytes = (text: string): Buffer => Buffer.from(text, 'latin1')

export function int64(value: number): Buffer {
  const buffer = Buffer.alloc(8)
  buffer.writeBigInt64LE(BigInt(value))
  return buffer
}

export const valuesOf = (page: Page): string[] => page.rows.map(([, value]) => value.toString())

/** An attempt that is closed when the test finishes. */
export function begin(store: Store, timeout = 30_000): Attempt {
  const attempt = store.begin({ timeout })
  onTestFinished(() => attempt.close())
  return attempt
}

/** One attempt, with no retry. */
export async function commit<T>(store: Store, body: (tx: Attempt) => T | Promise<T>): Promise<T> {
  const attempt = store.begin({ timeout: 30_000 })
  try {
    const result = await body(attempt)
    await attempt.commit()
    return result
  } finally {
    attempt.close()
  }
}

export async function read(store: Store, key: Buffer): Promise<string | undefined> {
  return (await commit(store, (tx) => tx.get(key)))?.toString()
}

/** The store's fault that `work` fails with, or 'succeeds'. */
export async function outcomeOf(work: Promise<unknown> | (() => unknown)): Promise<string> {
  try {
    await (typeof work === 'function' ? work() : work)
    return 'succeeds'
  } catch (error) {
    if (error instanceof StoreError) return error.fault
    throw error
  }
}

/** A clock whose time is whatever the test sets, and on which no timer may be started. */
export function settableClock(): Clock & { time: number } {
  return {
    time: 1_000_000,
    now() {
      return this.time
    },
    after() {
      throw new Error('A timer was started')
    },
    soon: (callback) => void setImmediate(callback),
  }
}
