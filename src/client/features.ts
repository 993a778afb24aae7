import { expiry } from '../features/expiry/feature.js'
import { FeatureSet } from '../features/feature-set.js'
import { flows } from '../features/flow/feature.js'
import { orderedKeys } from '../features/ordered/feature.js'
import { results } from '../features/results/feature.js'
import { schedules } from '../features/schedule/feature.js'
import { uniqueKeys } from '../features/unique/feature.js'
import { snoozesAndSignals } from '../features/wait/feature.js'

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
