import { readFence } from '../placement/directory.js'
import type { Transfer } from '../tenant/fence.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { Cluster } from '../tenant/tenant-scope.js'

/** A mover that has not rewritten its fence for this long is taken for dead. */
export const INTERRUPTED_AFTER = 5_000

/** A move, an export, an import or a deletion that has begun and not ended. */
export interface TransferStatus {
  readonly kind: 'move' | 'export' | 'import' | 'delete'
  /** The cluster at the other end of a move. */
  readonly peer?: string
  readonly startedAt: Date
  /** Whether the process that ran it has been silent for five seconds. */
  readonly isInterrupted: boolean
  /** How many keys and bytes have been transferred so far. */
  readonly keys: number
  readonly bytes: number
}

/** @internal */
export function isInterrupted({ aliveAt }: Transfer, now: number): boolean {
  return now - aliveAt >= INTERRUPTED_AFTER
}

/** @internal */
export async function transferOf(
  cluster: Cluster,
  keys: TenantKeys,
): Promise<TransferStatus | undefined> {
  const { transfer, peer } = (await cluster.db.read((tx) => readFence(tx, keys))) ?? {}
  return (
    transfer && {
      kind: transfer.kind,
      ...(peer && { peer: peer.name }),
      startedAt: new Date(transfer.startedAt),
      isInterrupted: isInterrupted(transfer, cluster.runtime.clock.now()),
      keys: transfer.keys,
      bytes: transfer.bytes,
    }
  )
}
