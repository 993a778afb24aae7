import { type Commit, type Mutation, sizeOf, type Verdict } from '../commit.js'
import { Packer, Unpacker } from '../packing.js'
import type { ExitLatch } from './exit-latch.js'

const KINDS: readonly Mutation['kind'][] = [
  'set',
  'clear',
  'set-stamped',
  'add',
  'max',
  'compare-and-clear',
]

/** What the writing thread is started with. */
export interface WorkerSetup {
  readonly path: string
  readonly identity: string
  readonly latch: ExitLatch
}

/** Commits on their way to the writing thread, which answers every batch, in order. */
export interface Batch {
  readonly packed: Uint8Array<ArrayBuffer>
  /** One flag for each commit, in memory that both threads share. See `claim`. */
  readonly claims: Int32Array
}

/** The answer to a `Batch`: each commit's verdict (null if it was withdrawn), or an error. */
export type Reply =
  | { readonly verdicts: readonly (Verdict | null)[] }
  | { readonly error: { readonly message: string; readonly code?: number | undefined } }

/**
 * The writing thread claims a commit to apply it, once it has the write lock. The sending thread
 * claims a commit to withdraw it. Only one claim succeeds, so a commit that times out is known not
 * to be applied.
 */
export function claim(claims: Int32Array, place: number): boolean {
  return Atomics.exchange(claims, place, 1) === 0
}

export function sharedIntegers(count: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(count * Int32Array.BYTES_PER_ELEMENT))
}

export function packCommits(commits: readonly Commit[]): Buffer<ArrayBuffer> {
  const packer = new Packer(commits.reduce((bytes, commit) => bytes + sizeOf(commit), 0))
  packer.list(commits, (commit) => {
    packer.uint(commit.readVersion)
    packer.spans(commit.reads)
    packer.spans(commit.declaredWrites)
    packer.spans(commit.clears)
    packer.list(commit.mutations, ({ kind, key, operand, stampAt }) => {
      packer.uint(KINDS.indexOf(kind))
      packer.key(key)
      packer.bytes(operand)
      packer.uint(stampAt)
    })
  })
  return packer.finish()
}

export function unpackCommits(packed: Uint8Array): Commit[] {
  const unpacker = new Unpacker(packed)
  return unpacker.list(() => ({
    readVersion: unpacker.uint(),
    reads: unpacker.spans(),
    declaredWrites: unpacker.spans(),
    clears: unpacker.spans(),
    mutations: unpacker.list(() => ({
      kind: KINDS[unpacker.uint()] as Mutation['kind'],
      key: unpacker.key(),
      operand: unpacker.bytes(),
      stampAt: unpacker.uint(),
    })),
  }))
}
