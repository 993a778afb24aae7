import { QuickError } from '../../../dist/index.js'
import { rarePath } from '../world/landmarks.js'

/** The errors that only a fault can excuse. */
const FAULT_CODES = ['STORE_UNAVAILABLE', 'COMMIT_UNKNOWN', 'TRANSACTION_TOO_SLOW', 'CLOSED']
/** What the library would log if it had tripped over itself. */
const PROGRAMMING_ERRORS = ['TypeError', 'RangeError', 'ReferenceError', 'NOT_AWAITED']

const ERRORS = {
  STORE_UNAVAILABLE: rarePath('a call fails with STORE_UNAVAILABLE'),
  COMMIT_UNKNOWN: rarePath('a call fails with COMMIT_UNKNOWN'),
  TENANT_MOVING: rarePath('a call fails with TENANT_MOVING'),
  BACKLOG_FULL: rarePath('a call fails with BACKLOG_FULL'),
}
const REVIVED = rarePath('a dead item is retried')
const VERIFIED_IN_USE = rarePath('verify() runs while the queue is in use')

/** Calls fail only for a reason, and what they answer is true. */
export function checkAnswers(world) {
  const { ledger, mirror } = world
  const fail = (call, message) => world.fail('answers', `"${call.label}" ${message}`)
  /** For each open `cancel` or `retry`, the answers that it could truthfully give so far. */
  const truths = new Map()
  const hasTarget = ({ kind, id }, view) =>
    [...view.items.values()].some(
      (item) =>
        item.id === id && (kind === 'cancel' ? item.zone === 'jobs' : item.where === 'dead'),
    )

  world.on('call', (call) => {
    if (call.kind !== 'cancel' && call.kind !== 'retry') return
    truths.set(call, new Set(hasTarget(call, mirror.view(call.tenant)) ? [] : [false]))
  })

  world.on('change', ({ process, before, after, moves }) => {
    for (const [call, answers] of truths) {
      if (call.tenant !== after.name || hasTarget(call, after)) continue
      const isHastened = ({ from, to }) => from?.id === call.id && to?.vestsAt < from.vestsAt
      if (call.kind === 'retry' && call.process === process && moves.some(isHastened))
        answers.add(true)
      answers.add(false)
      if (call.process === process && hasTarget(call, before)) answers.add(true)
    }
  })

  world.on('return', (call) => {
    const { kind, outcome, result, error } = call
    const answers = truths.get(call)
    truths.delete(call)
    if (outcome !== 'done') {
      if (ERRORS[error?.code]) world.reach(ERRORS[error.code])
      if (!isExcused(call)) fail(call, `failed with ${error?.code ?? ''} ${error}`)
    } else if (answers && !answers.has(result)) {
      fail(call, `answered ${result}, which was never so`)
    } else if (kind === 'retry' && result) {
      world.reach(REVIVED)
    } else if (kind === 'verify') {
      if (call.isStormy) world.reach(VERIFIED_IN_USE)
      const problems = result.problems.filter(
        ({ kind }) => !(kind === 'interrupted-move' && call.isStormy && ledger.hasTransfers),
      )
      if (problems.length > 0) fail(call, `found ${JSON.stringify(problems)}`)
    }
  })

  function isExcused({ error, expects, tenant }) {
    if (expects?.(error)) return true
    if (!(error instanceof QuickError)) return false
    if (error.code === 'TENANT_MOVING') return ledger.hasTransfers
    if (error.code !== 'BACKLOG_FULL')
      return FAULT_CODES.includes(error.code) && world.faultsInjected > 0
    return ledger.calls.some((call) => call.tenant === tenant && call.change?.maxBacklog)
  }

  world.on('log', (process, { error }, message) => {
    if (PROGRAMMING_ERRORS.includes(error?.name))
      world.fail('answers', `${process.name} logged "${message}": ${error.name}: ${error.message}`)
  })
}
