// Closing a fence removes the tenant's pointer, and opening it restores the pointer. A closed
// tenant must have none, because a producer that finds a pointer does not read the fence.

import { QuickError } from '../base/errors.js'
import { show } from '../base/show.js'
import { type ClusterRef, refTo } from '../namespace/cluster-ref.js'
import { readFence } from '../placement/directory.js'
import { EMPTY } from '../store/keys.js'
import type { Transaction } from '../store/store.js'
import {
  describeTransfer,
  encodeFence,
  remedyFor,
  type Transfer,
  type TransferKind,
} from '../tenant/fence.js'
import { type TenantHome, TenantScope } from '../tenant/tenant-scope.js'
import { BLANK_POINTER, type Pointer } from '../top-level/pointer.js'
import { CHORES } from '../top-level/turn.js'
import { isProvablyEmpty } from '../zone/emptiness.js'
import { NOTHING } from './progress.js'
import { isInterrupted } from './status.js'
import type { HeldFence, TransferLock } from './transfer-lock.js'

export interface Purpose {
  readonly kind: TransferKind
  readonly peer?: ClusterRef
}

/**
 * Closes the fence, or takes over from a mover that has died. If a live mover holds the fence, this
 * throws `Fenced`, so that the router waits.
 */
export async function closeFence(scope: TenantScope, purpose: Purpose): Promise<HeldFence> {
  const { tx, keys, now } = scope
  const previous = await readFence(tx, keys)
  const abandoned =
    previous?.state === 'closed' && previous.transfer && isInterrupted(previous.transfer, now)
      ? (previous as HeldFence)
      : undefined
  if (abandoned === undefined) await scope.enter()
  else if (!mayTakeOver(abandoned, purpose)) throw unfinishedTransfer(scope.name, abandoned)
  const generation = (previous?.generation ?? 0) + 1
  const begun: Transfer = {
    ...NOTHING,
    kind: purpose.kind,
    id: generation,
    startedAt: now,
    aliveAt: now,
    isArriving: false,
    cursor: EMPTY,
    buckets: abandoned?.transfer.buckets ?? (await removePointer(scope)),
  }
  const isResumed = abandoned?.transfer.kind === purpose.kind && purpose.kind !== 'export'
  const transfer = isResumed ? { ...abandoned.transfer, aliveAt: now } : begun
  const peer = purpose.peer && refTo(purpose.peer)
  const fence = { state: 'closed', peer, generation, transfer } as const
  tx.set(keys.fence, encodeFence(fence))
  return fence
}

/** Opens the tenant in the lock's cluster, and releases the lock. */
export async function openFence(
  lock: TransferLock,
  buckets = lock.fence.transfer.buckets,
): Promise<void> {
  const { cluster, keys, fence } = lock
  await lock.end(async (tx) => {
    tx.set(keys.fence, encodeFence({ state: 'here', generation: fence.generation }))
    await restorePointer(lock, tx, buckets)
  })
  cluster.topLevel.notifyLocally(keys.name, 0)
}

/**
 * An export has changed nothing, so any transfer may replace it. The others must be finished, or
 * undone.
 */
function mayTakeOver({ transfer, peer }: HeldFence, wanted: Purpose): boolean {
  if (transfer.kind === 'export') return true
  if (transfer.kind === 'import' && wanted.kind === 'delete') return true
  return transfer.kind === wanted.kind && peer?.id === wanted.peer?.id
}

export function unfinishedTransfer(tenant: string, { transfer, peer }: HeldFence): QuickError {
  return new QuickError(
    'TENANT_MOVING',
    `Tenant ${show(tenant)} is closed for ${describeTransfer(transfer, peer)} that has not ended. First ${remedyFor(transfer)}`,
  )
}

async function removePointer({ tx, keys, cluster }: TenantScope): Promise<Pointer['buckets']> {
  const { topLevel } = cluster
  const [pointer, note] = await Promise.all([
    topLevel.readPointer(tx, keys.name),
    topLevel.readNote(tx, keys.name),
  ])
  if (note) topLevel.clearNote(tx, keys.name, note)
  topLevel.deletePointer(tx, keys.name, pointer ?? BLANK_POINTER)
  return pointer?.buckets ?? []
}

/** The first visit works out the turns and the leases' expiry from the zone. */
async function restorePointer(
  home: TenantHome,
  tx: Transaction,
  buckets: Pointer['buckets'],
): Promise<void> {
  const scope = new TenantScope(home, tx)
  const { keys, cluster, now } = scope
  if (buckets.length === 0 && (await isProvablyEmpty(scope.jobs))) return
  scope.createPointer([{ type: CHORES, vestsAt: now }], await scope.enter())
  scope.wake()
  const pointer = (await cluster.topLevel.readPointer(tx, keys.name)) as Pointer
  cluster.topLevel.requeuePointer(tx, keys.name, pointer, { ...pointer, buckets })
  await scope.remindOfLeases()
}
