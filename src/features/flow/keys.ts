import type { Subspace } from '../../store/keys.js'
import type { KeyRange } from '../../store/store.js'
import type { TenantKeys } from '../../tenant/tenant-keys.js'

export const FLOW_ID = 5

const NOTICES = 0
const FLOWS = 1
const PART = { state: 0, join: 1, dependants: 2, end: 3, dead: 4 } as const

/** Names one node of one flow. */
export interface NodeRef {
  readonly flow: string
  readonly node: number
}

export type FlowRow = { readonly kind: 'notice' } | (NodeRef & { readonly kind: keyof typeof PART })

/** Builds and parses the keys of a tenant's flows. */
export class FlowKeys {
  readonly #space: Subspace

  constructor(tenant: TenantKeys) {
    this.#space = tenant.feature(FLOW_ID)
  }

  /** Oldest first. */
  get notices(): KeyRange {
    return this.#space.range(NOTICES)
  }

  notice(at: number, uid: string): Buffer {
    return this.#space.key(NOTICES, at, uid)
  }

  whole(flow: string): KeyRange {
    return this.#space.range(FLOWS, flow)
  }

  state(flow: string): Buffer {
    return this.#space.key(FLOWS, flow, PART.state)
  }

  join({ flow, node }: NodeRef): Buffer {
    return this.#space.key(FLOWS, flow, PART.join, node)
  }

  dependants({ flow, node }: NodeRef): Buffer {
    return this.#space.key(FLOWS, flow, PART.dependants, node)
  }

  end({ flow, node }: NodeRef): Buffer {
    return this.#space.key(FLOWS, flow, PART.end, node)
  }

  /** Holds the item's id while it is dead, so that its dependants can say why they wait. */
  dead({ flow, node }: NodeRef): Buffer {
    return this.#space.key(FLOWS, flow, PART.dead, node)
  }

  allDead(flow: string): KeyRange {
    return this.#space.range(FLOWS, flow, PART.dead)
  }

  parse(key: Buffer): FlowRow | undefined {
    const [section, flow, part, node = 0] = this.#space.parts(key)
    if (section === NOTICES) return { kind: 'notice' }
    const kind = (Object.keys(PART) as (keyof typeof PART)[]).find((name) => PART[name] === part)
    if (section !== FLOWS || typeof flow !== 'string' || typeof node !== 'number') return undefined
    return kind && { kind, flow, node }
  }
}
