import { QuickError } from '../base/errors.js'
import { decode, encode, records } from '../base/records.js'
import { show } from '../base/show.js'
import type { ClusterRef } from '../namespace/cluster-ref.js'
import { refTo } from '../namespace/cluster-ref.js'
import type { Pointer } from '../top-level/pointer.js'

const STATES = ['away', 'here', 'closed'] as const
const KINDS = ['move', 'export', 'import', 'delete'] as const
const NOUNS = { move: 'a move', export: 'an export', import: 'an import', delete: 'a deletion' }

export type TransferKind = (typeof KINDS)[number]

/** The `Transfer` message of `proto/placement.proto`. */
export interface Transfer {
  readonly kind: TransferKind
  readonly id: number
  readonly startedAt: number
  readonly aliveAt: number
  readonly keys: number
  readonly bytes: number
  readonly isArriving: boolean
  readonly cursor: Uint8Array
  readonly buckets: Pointer['buckets']
}

/**
 * Says whether a tenant lives in a cluster. A tenant without a fence lives in the cluster that
 * holds the directory.
 */
export interface Fence {
  readonly state: (typeof STATES)[number]
  /** The cluster that the tenant has gone to, or the other end of a move. */
  readonly peer?: ClusterRef
  /** A fencing token for the mover. It grows each time a transfer is begun or taken over. */
  readonly generation?: number
  /** With `away`: the tenant's keys in this cluster are arriving, or are left over. */
  readonly transfer?: Transfer
}

export function encodeFence({ state, transfer, ...rest }: Fence): Buffer {
  return encode(records.Fence, {
    ...rest,
    state: STATES.indexOf(state),
    transfer: transfer && {
      ...transfer,
      kind: KINDS.indexOf(transfer.kind),
      buckets: [...transfer.buckets],
    },
  })
}

/** A fence that cannot be decoded is closed: letting writers in could split the tenant in two. */
export function decodeFence(value: Buffer): Fence {
  const stored = decode(records.Fence, value)
  const state = (stored && STATES[stored.state]) ?? 'closed'
  const peer = stored?.peer?.id ? refTo(stored.peer as ClusterRef) : undefined
  return {
    state: state === 'away' && peer === undefined ? 'closed' : state,
    peer,
    generation: stored?.generation ?? 0,
    transfer: stored?.transfer ? toTransfer(stored.transfer as records.Transfer) : undefined,
  }
}

function toTransfer(stored: records.Transfer): Transfer | undefined {
  const { id, startedAt, aliveAt, keys, bytes, isArriving, cursor } = stored
  const kind = KINDS[stored.kind]
  const buckets = stored.buckets as Pointer['buckets']
  return kind && { kind, id, startedAt, aliveAt, keys, bytes, isArriving, cursor, buckets }
}

/** Such as `a move to cluster 'west'`. */
export function describeTransfer({ kind, isArriving }: Transfer, peer?: ClusterRef): string {
  return peer ? `a move ${isArriving ? 'from' : 'to'} cluster ${show(peer.name)}` : NOUNS[kind]
}

export function remedyFor({ kind }: Transfer): string {
  return kind === 'delete' ? 'delete the tenant again' : `repeat the ${kind}, or abort it`
}

/**
 * Thrown when a tenant's fence is not `here`. The library's own calls catch it, and wait for the
 * transfer or go to the tenant's new cluster.
 */
export class Fenced extends QuickError {
  readonly tenant: string
  readonly fence: Fence
  /** The fence as stored, which changes while a move makes progress. Undefined if there is none. */
  readonly stored: Buffer | undefined

  constructor(tenant: string, fence: Fence, stored: Buffer | undefined) {
    super(isInTransit(fence) ? 'TENANT_MOVING' : 'WRONG_CLUSTER', explain(tenant, fence, stored))
    this.tenant = tenant
    this.fence = fence
    this.stored = stored
  }
}

function explain(tenant: string, fence: Fence, stored: Buffer | undefined): string {
  const { peer, transfer } = fence
  const [subject, other] = [`Tenant ${show(tenant)}`, show(peer?.name)]
  if (isInTransit(fence)) {
    return transfer
      ? `${subject} is closed for ${describeTransfer(transfer, peer)}. Try again when it ends. If it was interrupted, ${remedyFor(transfer)}`
      : `${subject} is closed, because its fence cannot be decoded. Restore it from a backup`
  }
  return stored
    ? `${subject} has moved to cluster ${other}. Use that one`
    : `${subject} is not in this cluster. The directory is in cluster ${other}`
}

function isInTransit({ state, transfer }: Fence): boolean {
  return state === 'closed' || transfer?.isArriving === true
}
