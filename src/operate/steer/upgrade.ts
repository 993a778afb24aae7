import { boolean, options } from '../../base/checks.js'
import { FORMAT_VERSION, upgradeNamespace } from '../../namespace/namespace.js'
import type { ClusterSet } from '../../placement/cluster-set.js'
import type { Transaction } from '../../store/store.js'

export interface UpgradeOptions {
  /** Says what would change, and changes nothing. */
  readonly dryRun?: boolean
}

export interface Upgrade {
  /** The oldest storage format that any cluster had. */
  readonly from: number
  readonly to: number
}

const upgradeOptions = options({ dryRun: boolean })

/** A cluster that is down fails the call, after the others have been upgraded. It can be made again. */
export async function upgrade(clusters: ClusterSet, given?: UpgradeOptions): Promise<Upgrade> {
  const { dryRun } = upgradeOptions(given, 'options')
  let from = FORMAT_VERSION
  await clusters.each(async ({ db, keys, settings }) => {
    const change = (tx: Transaction): Promise<number> => upgradeNamespace(tx, keys)
    const had = await (dryRun ? db.read(change) : db.write(change))
    from = Math.min(from, had)
    settings.forgetRecent()
  })
  return { from, to: FORMAT_VERSION }
}
