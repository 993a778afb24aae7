/**
 * The limits that hold for a tenant's items of one type: those on the tenant as a whole, whose
 * `type` is undefined, and those on the type. A tenant's own setting goes before the default.
 */
export function limitsOn(mirror, view, type) {
  const layers = [view.one('settings')?.value, mirror.defaults.get(view.cluster)?.value.defaults]
  const whole = layers.map((settings) => settings?.limits)
  const ofType = layers.map((settings) => limitsOfType(settings, type))
  return [merged(undefined, whole), merged(type, ofType)]
}

/** For a tenant's settings or the namespace's. */
export function limitsOfType(settings, type) {
  return settings?.types.find((entry) => entry.type === type)?.limits
}

function merged(type, [own, fallback]) {
  return {
    type,
    paused: Boolean(own?.paused),
    cap: own?.concurrency || fallback?.concurrency || Number.POSITIVE_INFINITY,
    rate: own?.rateLimit ?? fallback?.rateLimit ?? undefined,
  }
}

/** Whether the commit behind a move gave the item a new lease. */
export function isNewLease({ from, to }) {
  return to?.lease !== undefined && to.lease.id !== from?.lease?.id
}
