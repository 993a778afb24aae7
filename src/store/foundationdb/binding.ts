// The parts of the `foundationdb` package that the store uses. They are described here because
// the package is optional, and an app without it must still compile.
import { createRequire } from 'node:module'
import { QuickError } from '../../base/errors.js'

export type Callback = (error: unknown) => void

/** The addon's transaction. It knows no prefixes or encodings, and every view shares it. */
export interface RawTransaction {
  get(key: Buffer, snapshot: boolean): Promise<Buffer | undefined>
  getRange(
    begin: Buffer,
    beginOrEqual: boolean,
    beginOffset: number,
    end: Buffer,
    endOrEqual: boolean,
    endOffset: number,
    limit: number,
    targetBytes: number,
    streamingMode: number,
    iteration: number,
    snapshot: boolean,
    reverse: boolean,
  ): Promise<{ results: [Buffer, Buffer][]; more: boolean }>
  set(key: Buffer, value: Buffer): void
  clear(key: Buffer): void
  clearRange(begin: Buffer, end: Buffer): void
  atomicOp(mutation: number, key: Buffer, operand: Buffer): void
  addReadConflictRange(begin: Buffer, end: Buffer): void
  addWriteConflictRange(begin: Buffer, end: Buffer): void
  watch(key: Buffer, ignoreCancellation: boolean): { promise: Promise<unknown>; cancel(): void }
  setOption(option: number, value: number | null): void
  getReadVersion(): Promise<Buffer>
  setReadVersion(version: Buffer): void
  commit(): Promise<void>
  onError(code: number): Promise<void>
  reset(): void
  cancel(): void
}

/** The package's `Transaction`. */
export interface TransactionView {
  readonly _tn: RawTransaction
  at(scope: Database): TransactionView
  isSnapshot: boolean
  setVersionstampedKeyBuf(prefix: Buffer, suffix: Buffer, value: Buffer): void
}

export interface Database {
  getRoot(): Database
  rawCreateTransaction(): TransactionView
  close(): void
}

interface Binding {
  setAPIVersion(version: number): void
  open(clusterFile: string | undefined): Database
}

export const MUTATION = { add: 2, max: 12, compareAndClear: 20 } as const
export const OPTION = { causalReadRisky: 20, timeout: 500 } as const
/** The streaming mode that leaves the size of a reply to the limits given. */
export const EXACT = 0
export const INT32_MAX = 2 ** 31 - 1

const API_VERSION = 720

const PACKAGE = 'run `npm install foundationdb`'
const LIBRARY =
  "install FoundationDB's client library (libfdb_c, in the foundationdb-clients package), 7.2 or " +
  'later, from https://github.com/apple/foundationdb/releases'

export function isFoundationDbDatabase(value: unknown): value is object {
  return hasMethods(value, 'doTn', 'getRoot', 'rawCreateTransaction')
}

export function isTransactionView(value: unknown): value is TransactionView {
  return (
    hasMethods(value, 'at', 'setVersionstampedKeyBuf') &&
    hasMethods((value as TransactionView)._tn, 'commit', 'onError', 'reset')
  )
}

function hasMethods(value: unknown, ...names: string[]): boolean {
  if (typeof value !== 'object' || value === null) return false
  return names.every((name) => typeof Reflect.get(value, name) === 'function')
}

export function loadBinding(): Binding {
  const binding = requireBinding()
  try {
    binding.setAPIVersion(API_VERSION)
  } catch (cause) {
    // The API version can be set only once in a process. The store works with the app's choice.
    if (String(cause).includes('already initialized')) return binding
    throw unavailable(`its client library refused API version ${API_VERSION}`, LIBRARY, cause)
  }
  return binding
}

function requireBinding(): Binding {
  try {
    return createRequire(import.meta.url)('foundationdb')
  } catch (cause) {
    throw (cause as { code?: unknown }).code === 'MODULE_NOT_FOUND'
      ? unavailable('the `foundationdb` package is missing', `${LIBRARY}, then ${PACKAGE}`, cause)
      : unavailable('the `foundationdb` package did not load', LIBRARY, cause)
  }
}

function unavailable(problem: string, remedy: string, cause: unknown): QuickError {
  const message = `Cannot use FoundationDB: ${problem}. To mend that, ${remedy}`
  return new QuickError('STORE_UNAVAILABLE', message, { cause })
}
