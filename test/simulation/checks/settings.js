import { limitsOfType } from '../model/limits.js'

const KINDS = ['configure', 'pause', 'resume']

/** An acknowledged change of settings was stored. The other checks take the stored ones on trust. */
export function checkSettings(world) {
  const { mirror } = world
  /** By call, the clusters that have yet to show its change. A tenant's shows in all at once. */
  const unseen = new Map()
  const look = () => {
    for (const [call, clusters] of unseen) {
      for (const cluster of clusters) if (isInForce(mirror, cluster, call)) clusters.delete(cluster)
      if (clusters.size === 0) unseen.delete(call)
    }
  }
  world.on(
    'call',
    (call) => KINDS.includes(call.kind) && unseen.set(call, new Set(world.plan.clusters)),
  )
  world.on('step', look)
  world.on('return', (call) => {
    look()
    if (unseen.delete(call) && call.outcome === 'done')
      world.fail('settings', `"${call.label}" was acknowledged, and never stored`)
  })
}

function isInForce(mirror, cluster, { kind, tenant, id, change }) {
  const namespace = mirror.defaults.get(cluster)?.value
  const fallback = kind === 'configure' ? namespace?.defaults : namespace
  const settings = tenant ? mirror.view(tenant).one('settings')?.value : fallback
  const [type, wanted] = Object.entries(change?.types ?? {})[0] ?? [id, change]
  const stored = type ? limitsOfType(settings, type) : settings?.limits
  if (kind !== 'configure') return Boolean(stored?.paused) === (kind === 'pause')
  if ('concurrency' in wanted) return (stored?.concurrency || null) === wanted.concurrency
  return ['max', 'per', 'burst'].every(
    (key) => stored?.rateLimit?.[key] === wanted.rateLimit?.[key],
  )
}
