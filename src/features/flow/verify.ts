import { decode, records } from '../../base/records.js'
import { readCounts, totalOf } from '../../zone/counts.js'
import { readIdEntry } from '../../zone/id-entry.js'
import { isHeldBack } from '../blocking.js'
import type { FeatureChecks } from '../feature.js'
import { FlowKeys } from './keys.js'
import { nodeOf, placesOf, readBlocked, readJoin } from './node.js'

export const verify: FeatureChecks = {
  async item(scope, item) {
    const node = nodeOf(item)
    if (node === undefined) return undefined
    const keys = new FlowKeys(scope.keys)
    const needed = placesOf(node).flatMap((place) => [
      keys.state(place.flow),
      ...(place.isWide ? [keys.dependants(place)] : []),
    ])
    const [join, ...values] = await Promise.all([
      node.hasJoin ? readJoin(scope, node.place) : undefined,
      ...needed.map((key) => scope.tx.get(key)),
    ])
    if (values.includes(undefined)) return `Item ${item.id} is in a flow whose keys are missing`
    if (node.hasJoin && !join) return `Item ${item.id} has lost the record of its parents`
    if (Boolean(join?.unfinished) === isHeldBack(scope, item)) return undefined
    return `Item ${item.id} is ${join?.unfinished ? 'free to run before its parents have finished' : 'blocked by no parent'}`
  },

  async row(scope, [key, value]) {
    const keys = new FlowKeys(scope.keys)
    const row = keys.parse(key)
    if (row === undefined) return 'A key among those of flows belongs to no flow'
    if (row.kind === 'notice') {
      if (!decode(records.FlowNotice, value)?.place) return "A flow's notice cannot be decoded"
      const { alarms } = totalOf(await readCounts(scope.jobs))
      return alarms > 0 ? undefined : "A flow's notice has no alarm to deliver it"
    }
    const { kind, flow, node } = row
    if (!decode(records.FlowState, await scope.tx.get(keys.state(flow)))?.open)
      return `Flow ${flow} has ended, but left a key`
    if (kind === 'dead' && (await readIdEntry(scope.jobs, value.toString()))?.state !== 'dead')
      return `Flow ${flow} takes ${value} for a dead item, which it is not`
    if (kind !== 'join') return undefined
    const join = decode(records.FlowJoin, value)
    if (join && (join.unfinished === 0 || (await readBlocked(scope, join)))) return undefined
    return `Node ${node} of flow ${flow} waits for its parents, but has no item`
  },
}
