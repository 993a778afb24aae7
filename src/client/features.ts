import { expiry } from '../features/expiry/feature.js'
import { FeatureSet } from '../features/feature-set.js'
import { flows } from '../features/flow/feature.js'
import { orderedKeys } from '../features/ordered/feature.js'
import { results } from '../features/results/feature.js'
import { schedules } from '../features/schedule/feature.js'
import { uniqueKeys } from '../features/unique/feature.js'
import { snoozesAndSignals } from '../features/wait/feature.js'

/** Hooks run in this order. `results` is last, so that it sees how the others ended an item. */
export const FEATURES = new FeatureSet([
  uniqueKeys,
  orderedKeys,
  expiry,
  snoozesAndSignals,
  flows,
  schedules,
  results,
])
