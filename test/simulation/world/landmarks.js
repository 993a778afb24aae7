/** Every fault and rare path that a run can reach. They are declared so that a zero shows. */
export const LANDMARKS = []

export function rarePath(name) {
  return declare({ group: 'Paths', name })
}

/** `rate` is the most often that the fault strikes, as a share of its opportunities. */
export function fault(name, rate = 1) {
  return declare({ group: 'Faults', name, rate })
}

function declare(landmark) {
  LANDMARKS.push(landmark)
  return landmark
}
