import { QuickError } from '../base/errors.js'
import { decode, encode, records } from '../base/records.js'
import { show } from '../base/show.js'

export interface ClusterRef {
  readonly id: string
  /** As the process that stored it called the cluster. */
  readonly name: string
}

/** Whether a tenant lives in a cluster. Without one, it does if that cluster holds the directory. */
export interface Fence {
  readonly state: 'here' | 'away' | 'closed'
  /** Where it has gone, or the other end of a move. */
  readonly peer?: ClusterRef
}

const STATES = ['away', 'here', 'closed'] as const

export function refTo({ id, name }: ClusterRef): ClusterRef {
  return { id, name }
}

export function encodeFence({ state, peer }: Fence): Buffer {
  return encode(records.Fence, { state: STATES.indexOf(state), peer })
}

/** One that cannot be decoded is closed: letting writers in could split the tenant in two. */
export function decodeFence(value: Buffer): Fence {
  const stored = decode(records.Fence, value)
  const state = (stored && STATES[stored.state]) ?? 'closed'
  const peer = stored?.peer?.id ? refTo(stored.peer as ClusterRef) : undefined
  return { state: state === 'away' && peer === undefined ? 'closed' : state, peer }
}

/** A transaction met a tenant's fence. The library's own calls catch this, and wait or follow. */
export class Fenced extends QuickError {
  readonly tenant: string
  readonly fence: Fence
  /** The fence as stored, which changes while a move makes progress. Undefined if there is none. */
  readonly stored: Buffer | undefined

  constructor(tenant: string, fence: Fence, stored: Buffer | undefined) {
    super(
      fence.state === 'away' ? 'WRONG_CLUSTER' : 'TENANT_MOVING',
      explain(tenant, fence, stored),
    )
    this.tenant = tenant
    this.fence = fence
    this.stored = stored
  }
}

function explain(tenant: string, { state, peer }: Fence, stored: Buffer | undefined): string {
  const [subject, other] = [`Tenant ${show(tenant)}`, show(peer?.name)]
  if (state !== 'away') {
    const cause = peer
      ? `a move between this cluster and ${other}`
      : 'an export, an import or a deletion'
    return `${subject} is closed for ${cause}. Try again when it ends. If it was interrupted, resume or abort it`
  }
  return stored
    ? `${subject} has moved to cluster ${other}. Use that one`
    : `${subject} is not in this cluster. The directory is in cluster ${other}`
}
