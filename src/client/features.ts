import { expiry } from '../features/expiry.js'
import { orderedKeys } from '../features/ordered.js'
import { results } from '../features/results.js'
import { snoozesAndSignals } from '../features/signals.js'
import { uniqueKeys } from '../features/unique.js'
import { flows } from '../flow/index.js'
import { schedules } from '../schedule/index.js'
import { FeatureSet } from '../tenant/feature-set.js'

/** In the order in which their hooks run. Results come last, to see how the others ended an item. */
export const FEATURES = new FeatureSet([
  uniqueKeys,
  orderedKeys,
  expiry,
  snoozesAndSignals,
  flows,
  schedules,
  results,
])
