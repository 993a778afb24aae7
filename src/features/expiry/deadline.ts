import type { Cluster } from '../../tenant/tenant-scope.js'
import { hasFailed, type Item } from '../../zone/item.js'
import { findable, withTraits } from '../traits.js'
import { deadlineOf } from './keys.js'

export function withDeadline(item: Item, expiresAt: number): Item {
  // Zero is stored as no deadline.
  return findable(withTraits(item, { expiresAt: Math.max(1, expiresAt) }))
}

export function isUnstarted(item: Item, features: Cluster['features']): boolean {
  return !hasFailed(item) && !features.suspension(item)
}

export function hasExpired(item: Item, now: number, features: Cluster['features']): boolean {
  return deadlineOf(item) > 0 && deadlineOf(item) <= now && isUnstarted(item, features)
}
