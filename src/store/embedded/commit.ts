import { STORE_LIMITS } from '../limits.js'
import { StoreError } from '../store-error.js'
import type { AtomicKind } from './atomic.js'
import type { Key, Span } from './span.js'

export interface Mutation {
  readonly kind: 'set' | 'clear' | 'set-stamped' | AtomicKind
  readonly key: Key
  readonly operand: Buffer
  /** Where in the key of a `set-stamped` the stamp goes. */
  readonly stampAt: number
}

/** All that an attempt asks for when it commits. Each list of spans is sorted and disjoint. */
export interface Commit {
  readonly readVersion: number
  readonly reads: readonly Span[]
  /** Write conflicts besides those that the clears and mutations imply. */
  readonly declaredWrites: readonly Span[]
  /** Applied before the mutations, which hold only what came after any clear of their key. */
  readonly clears: readonly Span[]
  readonly mutations: readonly Mutation[]
}

export type Verdict = 'committed' | 'conflict' | 'too-old'

/** Roughly what FoundationDB counts for each mutation and conflict range, besides its bytes. */
const OVERHEAD = 32

/**
 * A commit's size as FoundationDB counts it: a written key three times, since it also makes a
 * conflict range.
 */
export function sizeOf({ reads, declaredWrites, clears, mutations }: Commit): number {
  let bytes = sizeOfSpans(reads) + sizeOfSpans(declaredWrites) + 2 * sizeOfSpans(clears)
  for (const { key, operand } of mutations) bytes += 3 * key.length + operand.length + 2 * OVERHEAD
  return bytes
}

function sizeOfSpans(spans: readonly Span[]): number {
  return spans.reduce((bytes, [begin, end]) => bytes + begin.length + end.length + OVERHEAD, 0)
}

export function refusal(verdict: Exclude<Verdict, 'committed'>): StoreError {
  return new StoreError(
    verdict,
    verdict === 'conflict'
      ? 'Another transaction changed what this one read'
      : `A transaction ran for more than ${STORE_LIMITS.transactionAge} ms after its first read`,
  )
}
