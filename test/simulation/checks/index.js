import { checkAnswers } from './answers.js'
import { checkClosing, checkSpinning } from './conduct.js'
import { checkCounts } from './counts.js'
import { checkEffects } from './effects.js'
import { checkEnqueues } from './enqueues.js'
import { checkIds } from './ids.js'
import { checkLeases } from './leases.js'
import { checkLimits } from './limits.js'
import { checkPointers } from './pointers.js'
import { checkPullQueues } from './pull-queues.js'
import { checkCancellation, checkPoison, checkRuns } from './runs.js'
import { checkSettings } from './settings.js'

/** A check is given the world before anything runs. It listens to its events, and calls `fail`. */
export const CHECKS = [
  checkEnqueues,
  checkIds,
  checkLeases,
  checkPullQueues,
  checkEffects,
  checkCounts,
  checkPointers,
  checkSettings,
  checkLimits,
  checkRuns,
  checkCancellation,
  checkPoison,
  checkAnswers,
  checkSpinning,
  checkClosing,
]
