import { limitsOfType } from '../model/limits.js'

const KINDS = ['configure', 'pause', 'resume']

/** An acknowledged change of settings was stored. The other checks take the stored ones on trust. */
export function checkSettings(world) {
  const { mirror } = world
  const unseen = new Set()
  const look = () => {
    for (const call of unseen) if (isInForce(mirror, call)) unseen.delete(call)
  }
  world.on('call', (call) => KINDS.includes(call.kind) && unseen.add(call))
  world.on('step', look)
  world.on('return', (call) => {
    look()
    if (unseen.delete(call) && call.outcome === 'done')
      world.fail('settings', `"${call.label}" was acknowledged, and never stored`)
  })
}

function isInForce(mirror, { kind, tenant, id, change }) {
  const namespace = mirror.defaults?.value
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
