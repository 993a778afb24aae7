import { decode, records } from '../../base/records.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import { type Item, readItem, type StoredItem } from '../../zone/item.js'
import { FlowKeys, type NodeRef } from './keys.js'

/** In the order of `FlowStatus`. */
export const END_STATUSES = ['completed', 'dead', 'discarded', 'cancelled', 'expired'] as const

/** The `FlowPlace` message: where an item stands in a flow. */
export interface NodePlace extends NodeRef {
  readonly name: string
  readonly dependants: number[]
  readonly isWide?: boolean
  readonly hasDied?: boolean
}

/** The `FlowTrait` message. */
export interface NodeTrait {
  readonly place: NodePlace
  readonly standsFor?: NodePlace | null
  readonly hasJoin?: boolean
}

export function nodeOf({ record }: Item): NodeTrait | undefined {
  const trait = record.traits?.flow
  return trait?.place ? (trait as NodeTrait) : undefined
}

export function placesOf({ place, standsFor }: NodeTrait): NodePlace[] {
  return standsFor ? [place, standsFor] : [place]
}

export function hasDependants({ dependants, isWide }: NodePlace): boolean {
  return dependants.length > 0 || isWide === true
}

export async function readJoin(
  { tx, keys }: TenantScope,
  node: NodeRef,
): Promise<records.FlowJoin | undefined> {
  return decode(records.FlowJoin, await tx.get(new FlowKeys(keys).join(node)))
}

/** The item that a join blocks, if it is still at the key where the flow put it. */
export async function readBlocked(
  { tx, keys }: TenantScope,
  { blocked }: records.FlowJoin,
): Promise<StoredItem | undefined> {
  if (blocked.length === 0) return undefined
  const key = keys.jobs.fromPlaceBytes(blocked)
  const value = await tx.get(key)
  return value && readItem(keys.jobs, [key, value])
}
