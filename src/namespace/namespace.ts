// A namespace is one key prefix in each cluster, which namespace-keys.ts divides among the other
// folders. Its record, read or created here, holds the storage format, the cluster's id, the number
// of shards, and which cluster holds the directory. settings.ts encodes the settings of the
// namespace and of its tenants, and settings-reader.ts caches the namespace's.

import { QuickError } from '../base/errors.js'
import { type Random, randomToken } from '../base/random.js'
import { decode, encode, records } from '../base/records.js'
import { show } from '../base/show.js'
import type { Database } from '../store/database.js'
import type { ReadOptions, Transaction } from '../store/store.js'
import type { ClusterRef } from './cluster-ref.js'
import type { NamespaceKeys } from './namespace-keys.js'

export const FORMAT_VERSION = 2
/** The keys of an external store are the same in every format, so the first release can share them. */
export const EXTERNAL_FORMAT_VERSION = 1
const DEFAULT_SHARDS = 16

/** The `Directory` message of `proto/placement.proto`. */
export interface DirectoryRecord {
  readonly holder: ClusterRef
  readonly origin: string
  readonly epoch: number
  readonly joining: boolean
}

export interface NamespaceRecord {
  /** It changes only by `upgradeNamespace`, since a running process of an earlier release then stops working. */
  readonly formatVersion: number
  readonly clusterId: string
  readonly shards: number
  readonly directory?: DirectoryRecord
}

export interface NamespaceOptions {
  readonly create: boolean
  readonly shards: number | undefined
  /** For a new namespace. The default is the latest. */
  readonly formatVersion?: number
  readonly random: Random
}

export async function openNamespace(
  db: Database,
  keys: NamespaceKeys,
  options: NamespaceOptions,
): Promise<NamespaceRecord> {
  const record =
    (await db.read((tx) => readNamespace(tx, keys))) ??
    (options.create ? await db.write((tx) => createNamespace(tx, keys, options)) : undefined)
  if (record === undefined) {
    throw new QuickError(
      'STORE_NOT_FOUND',
      `The store has no namespace ${show(keys.name)}. Check its name and the store's URL`,
    )
  }
  if (options.shards !== undefined && options.shards !== record.shards) {
    throw new QuickError(
      'INVALID_ARGUMENT',
      `options.shards is ${options.shards}, but namespace ${show(keys.name)} was created with ${record.shards}. Leave the option out`,
    )
  }
  return record
}

export async function readNamespace(
  tx: Transaction,
  keys: NamespaceKeys,
  options?: ReadOptions,
): Promise<NamespaceRecord | undefined> {
  const value = await tx.get(keys.record, options)
  if (value === undefined) return undefined
  const record = decode(records.Namespace, value)
  if (record !== undefined && record.formatVersion > FORMAT_VERSION) {
    throw new QuickError(
      'UNSUPPORTED_FORMAT',
      `Namespace ${show(keys.name)} has storage format ${record.formatVersion}, and this release reads up to ${FORMAT_VERSION}. Upgrade fdb-quick`,
    )
  }
  if (!record?.formatVersion || !record.shards) {
    throw new QuickError(
      'CORRUPT_RECORD',
      `The record of namespace ${show(keys.name)} cannot be decoded. Restore it, or use another namespace`,
    )
  }
  const { formatVersion, clusterId, shards, directory } = record
  return {
    formatVersion,
    clusterId,
    shards,
    directory: directory?.holder ? (directory as DirectoryRecord) : undefined,
  }
}

export function writeNamespace(
  tx: Transaction,
  keys: NamespaceKeys,
  record: NamespaceRecord,
): void {
  tx.set(keys.record, encode(records.Namespace, record))
}

/** Returns the format that it had. Data of format 1 is valid in format 2, so only the record changes. */
export async function upgradeNamespace(tx: Transaction, keys: NamespaceKeys): Promise<number> {
  const record = await readNamespace(tx, keys)
  if (record && record.formatVersion < FORMAT_VERSION)
    writeNamespace(tx, keys, { ...record, formatVersion: FORMAT_VERSION })
  return record?.formatVersion ?? FORMAT_VERSION
}

async function createNamespace(
  tx: Transaction,
  keys: NamespaceKeys,
  options: NamespaceOptions,
): Promise<NamespaceRecord> {
  const existing = await readNamespace(tx, keys)
  if (existing !== undefined) return existing
  const record = {
    formatVersion: options.formatVersion ?? FORMAT_VERSION,
    clusterId: randomToken(options.random, 12),
    shards: options.shards ?? DEFAULT_SHARDS,
  }
  writeNamespace(tx, keys, record)
  return record
}
