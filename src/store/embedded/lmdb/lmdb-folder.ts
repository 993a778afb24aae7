import * as fs from 'node:fs'
import { constants, endianness } from 'node:os'
import { dirname, join } from 'node:path'
import { QuickError } from '../../../base/errors.js'
import { StoreError } from '../../store-error.js'
import { LOCK_FILE } from './lmdb-rewind.js'
import { MAX_SNAPSHOTS, PAGE_BYTES } from './lmdb-table.js'

const DATA_FILE = 'data.mdb'
const LOCK_FILE_BYTES = 64 * MAX_SNAPSHOTS + 4096

/** Where things are in the two header pages of a data file, on a 64-bit machine. */
const HEADER = { bytes: 168, magic: 24, version: 28, pageSize: 48, trees: [48, 96] } as const
const TREE = { pageCounts: [8, 16, 24], root: 40 } as const
const MAGIC = 0xbeefc0de
const DATA_VERSION = 2
const NO_ROOT = 2n ** 64n - 1n

const { EACCES, EDQUOT, EFBIG, EIO, ENOSPC, EPERM, EROFS } = constants.errno
const ADVICE: readonly [errnos: number[], advice: string][] = [
  [[ENOSPC, EDQUOT, EFBIG], 'the disk is full, or a limit on its use was reached'],
  // LMDB also reports EIO for a write that only partly fits on the disk.
  [[EIO], 'the disk is full or failing'],
  [[EACCES, EPERM, EROFS], 'the folder and its files must be writable, even to read them'],
]

/**
 * Checks the folder for the faults that would crash LMDB, which maps its files into memory and
 * trusts them. Creates the store if `create` allows. Returns the store's identity.
 */
export function prepareFolder(path: string, create: boolean): string {
  if (fs.statSync(path, { throwIfNoEntry: false })?.isDirectory() === false) {
    const message = `The embedded store needs a folder, but ${path} is a file`
    throw new QuickError('INVALID_ARGUMENT', message)
  }
  const data = join(path, DATA_FILE)
  if (!fs.existsSync(data)) {
    if (!create) throw new QuickError('STORE_NOT_FOUND', `There is no embedded store at ${path}`)
    createDataFile(path)
  }
  checkDataFile(path)
  reserveLockFile(join(path, LOCK_FILE))
  return identify(path)
}

/**
 * A store's identity: the same for every path to the store, and different once its files are
 * replaced.
 */
export function identify(path: string): string {
  const { dev, ino } = fs.statSync(join(path, DATA_FILE), { bigint: true })
  return `${dev}:${ino}`
}

/** The data file's two header pages. Every commit changes one of them. */
export function readHeaders(path: string): Buffer {
  return withFile(join(path, DATA_FILE), 'r', (file) => {
    const headers = Buffer.alloc(2 * PAGE_BYTES)
    fs.readSync(file, headers)
    return headers
  })
}

/** Node gives an error's number negated, as `errno`, and LMDB gives it as `code`. */
export function failure(action: string, path: string, cause: unknown): StoreError {
  const { message, errno, code } = cause as { message: string; errno?: number; code?: number }
  const number = errno === undefined ? code : -errno
  const advice = ADVICE.find(([errnos]) => errnos.includes(number ?? 0))?.[1]
  const reason = advice ? `${advice} (${message})` : message
  return new StoreError('failed', `Cannot ${action} the embedded store at ${path}: ${reason}`, {
    cause,
  })
}

/**
 * Also syncs the folders above the file: LMDB syncs its contents, but not the directory entries.
 */
function createDataFile(path: string): void {
  const firstMade = fs.mkdirSync(path, { recursive: true })
  // Before the data file, so that a full disk leaves nothing that looks like a store.
  reserveLockFile(join(path, LOCK_FILE))
  fs.appendFileSync(join(path, DATA_FILE), '')
  if (process.platform === 'win32') return
  const top = firstMade === undefined ? path : dirname(firstMade)
  for (let folder = path; ; folder = dirname(folder)) {
    withFile(folder, 'r', fs.fsyncSync)
    if (folder === top) break
  }
}

/**
 * Allocates the whole lock file. LMDB would leave it sparse, and die of SIGBUS on filling it in
 * when the disk is full. A lock file of full size must not even be opened here: closing it would
 * drop this process's locks on it.
 */
function reserveLockFile(file: string): void {
  const missing = LOCK_FILE_BYTES - (fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0)
  if (missing > 0) fs.appendFileSync(file, Buffer.alloc(missing))
  else fs.accessSync(file, fs.constants.R_OK | fs.constants.W_OK)
}

function checkDataFile(path: string): void {
  const problem = withFile(join(path, DATA_FILE), 'r+', findProblem)
  if (problem === undefined) return
  const message = `Cannot open the embedded store at ${path}: ${DATA_FILE} ${problem}`
  throw new StoreError('failed', message)
}

function findProblem(file: number): string | undefined {
  // LMDB fills in an empty file itself.
  if (fs.fstatSync(file).size === 0) return undefined
  if (endianness() !== 'LE' || !process.arch.endsWith('64')) return undefined

  const first = readHeader(file, 0)
  const pageSize = first.readUInt32LE(HEADER.pageSize)
  if (!isHeader(first) || pageSize < 512 || pageSize > 65_536)
    return 'is damaged, or is not a store'
  const second = readHeader(file, pageSize)
  if (!isHeader(second)) return 'is damaged'

  // Measured after the headers were read, since another process may be growing the file.
  const pages = fs.fstatSync(file, { bigint: true }).size / BigInt(pageSize)
  return pagesNeeded(first) > pages || pagesNeeded(second) > pages ? 'is cut short' : undefined
}

function readHeader(file: number, position: number): Buffer {
  const header = Buffer.alloc(HEADER.bytes)
  fs.readSync(file, header, 0, header.length, position)
  return header
}

function isHeader(header: Buffer): boolean {
  return (
    header.readUInt32LE(HEADER.magic) === MAGIC &&
    header.readUInt16LE(HEADER.version) === DATA_VERSION
  )
}

/**
 * A lower bound. The header's last page number is no use, since a free page may never be written.
 */
function pagesNeeded(header: Buffer): bigint {
  let inUse = 2n
  let highestRoot = 0n
  for (const tree of HEADER.trees) {
    for (const count of TREE.pageCounts) inUse += header.readBigUInt64LE(tree + count)
    const root = header.readBigUInt64LE(tree + TREE.root)
    if (root !== NO_ROOT && root > highestRoot) highestRoot = root
  }
  return inUse > highestRoot ? inUse : highestRoot + 1n
}

function withFile<T>(path: string, flags: string, use: (file: number) => T): T {
  const file = fs.openSync(path, flags)
  try {
    return use(file)
  } finally {
    fs.closeSync(file)
  }
}
