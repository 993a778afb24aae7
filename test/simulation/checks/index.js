import { checkAnswers } from './answers.js'
import { checkArchives } from './archives.js'
import { checkBulk } from './bulk.js'
import { checkClosing, checkSpinning } from './conduct.js'
import { checkCounts } from './counts.js'
import { checkEffects } from './effects.js'
import { checkEnqueues } from './enqueues.js'
import { checkExpiry } from './expiry.js'
import { checkExternal } from './external.js'
import { checkFlows } from './flows.js'
import { checkIds } from './ids.js'
import { checkOrderedKeys, checkUniqueKeys } from './keys.js'
import { checkLeases } from './leases.js'
import { checkLimits } from './limits.js'
import { checkPlacement } from './placement.js'
import { checkPointers } from './pointers.js'
import { checkPullQueues } from './pull-queues.js'
import { checkReminders } from './reminders.js'
import { checkProgress, checkResults } from './results.js'
import { checkCancellation, checkPoison, checkRuns } from './runs.js'
import { checkSchedules } from './schedules.js'
import { checkSettings } from './settings.js'
import { checkWaits } from './waits.js'

/** A check is given the world before anything runs. It listens to its events, and calls `fail`. */
export const CHECKS = [
  checkEnqueues,
  checkIds,
  checkLeases,
  checkPullQueues,
  checkEffects,
  checkCounts,
  checkPointers,
  checkReminders,
  checkSettings,
  checkLimits,
  checkRuns,
  checkCancellation,
  checkPoison,
  checkUniqueKeys,
  checkOrderedKeys,
  checkExpiry,
  checkWaits,
  checkResults,
  checkProgress,
  checkFlows,
  checkSchedules,
  checkBulk,
  checkPlacement,
  checkArchives,
  checkExternal,
  checkAnswers,
  checkSpinning,
  checkClosing,
]
