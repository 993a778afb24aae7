import { encode, records } from '../../base/records.js'
import { truncate } from '../../base/show.js'
import { isDirective } from '../../job/directive.js'
import type { Return } from '../../tenant/feature-hooks.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'
import type { Outcome } from '../../zone/outcome.js'
import type { ItemChange } from '../../zone/zone.js'
import { encodeResult } from '../encode-result.js'
import { withTraits } from '../traits.js'
import { concludeFanOut, fanOutOf, isFanOut, placeToInherit } from './fan-out.js'
import { FlowKeys } from './keys.js'
import { END_STATUSES, hasDependants, type NodePlace, nodeOf, placesOf } from './node.js'
import { askForDelivery } from './notices.js'
import type { ParentResult } from './parents.js'
import { storeFlows } from './plan.js'

const ERROR_CHARACTERS = 500

/** Keeps what a node's handler returned, if anything waits for it. */
export function concludeNode(outcome: Outcome, returned: Return): Outcome | Promise<Outcome> {
  const { item, value } = returned
  if (isFanOut(value)) return concludeFanOut(value, returned)
  if (outcome.kind !== 'complete' || isDirective(value)) return outcome
  const node = nodeOf(item)
  return node && placesOf(node).some(hasDependants)
    ? { ...outcome, result: encodeResult(value) }
    : outcome
}

export async function recordEnds(
  scope: TenantScope,
  changes: readonly ItemChange[],
): Promise<void> {
  const ends = changes.filter(({ kind, item }) => kind !== 'requeued' && item.record.traits?.flow)
  if (ends.length === 0) return
  const keys = new FlowKeys(scope.keys)
  let hasNotices = false
  for (const change of ends) {
    const node = nodeOf(change.item)
    if (node === undefined) continue
    if (node.hasJoin && change.kind !== 'dead') scope.tx.clear(keys.join(node.place))
    const inherited = fanOutOf(change.item) && placeToInherit(node)
    for (const place of placesOf(node)) {
      if (place === inherited) continue
      recordEnd(scope, keys, place, change)
      hasNotices = true
    }
  }
  const fanOuts = ends.flatMap(({ item }) => fanOutOf(item) ?? [])
  if (fanOuts.length > 0) await storeFlows(scope, fanOuts, { ignoreBacklogLimit: true })
  if (hasNotices) await askForDelivery(scope)
}

export async function reviveNode({ tx, keys }: TenantScope, item: Item): Promise<Item> {
  const node = nodeOf(item)
  if (node === undefined) return item
  for (const place of placesOf(node)) tx.clear(new FlowKeys(keys).dead(place))
  const { place, standsFor } = node
  return withTraits(item, {
    flow: { ...node, place: withHasDied(place), standsFor: standsFor && withHasDied(standsFor) },
  })
}

function recordEnd(scope: TenantScope, keys: FlowKeys, place: NodePlace, change: ItemChange): void {
  const { tx, now, cluster } = scope
  const { kind, item, result } = change
  const isPurge = kind === 'purged'
  const status = END_STATUSES.indexOf(isPurge ? 'cancelled' : (kind as ParentResult['status']))
  tx.set(
    keys.notice(now, cluster.uids.next()),
    encode(records.FlowNotice, { place: isPurge ? withHasDied(place) : place, status }),
  )
  if (!hasDependants(place)) return
  const failure = kind === 'completed' ? undefined : item.record.failures.at(-1)
  const error = failure && truncate(failure.message, ERROR_CHARACTERS)
  tx.set(
    keys.end(place),
    encode(records.FlowEnd, { name: place.name, id: item.id, status, value: result, error }),
  )
  if (kind === 'dead') tx.set(keys.dead(place), Buffer.from(item.id))
  if (isPurge) tx.clear(keys.dead(place))
}

function withHasDied(place: NodePlace): NodePlace {
  return { ...place, hasDied: true }
}
