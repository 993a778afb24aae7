import { show, showCount } from '../../base/show.js'
import type { Row } from '../../store/store.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { FeatureExplanations } from '../feature.js'
import { FlowKeys, type NodeRef } from './keys.js'
import { nodeOf, readJoin } from './node.js'

/** How many of a flow's dead nodes are searched for a parent to name. */
const DEAD_SEARCHED = 100

export const why: FeatureExplanations = {
  async describe(scope, item) {
    const node = nodeOf(item)
    if (node === undefined) return undefined
    const { place, standsFor, hasJoin } = node
    const join = hasJoin ? await readJoin(scope, place) : undefined
    const flow = {
      id: place.flow,
      node: place.name,
      ...(join && { parents: join.parents.length, unfinished: join.unfinished }),
      ...(standsFor && { standsFor: { id: standsFor.flow, node: standsFor.name } }),
    }
    if (!join?.unfinished) return { facts: { flow } }
    const dead = join.always ? undefined : await findDeadParent(scope, place, join.parents)
    const obstacle = dead
      ? `its parent ${show(dead)} is dead, and must be retried or cancelled`
      : `it waits for ${showCount(join.unfinished)} of its ${showCount(join.parents.length)} parents in a flow`
    return { facts: { flow }, obstacle }
  },
}

async function findDeadParent(
  scope: TenantScope,
  { flow }: NodeRef,
  parents: readonly number[],
): Promise<string | undefined> {
  const keys = new FlowKeys(scope.keys)
  const { rows } = await scope.tx.getRange(keys.allDead(flow), { limit: DEAD_SEARCHED })
  const isParent = ([key]: Row): boolean => parents.includes((keys.parse(key) as NodeRef).node)
  return rows.find(isParent)?.[1].toString()
}
