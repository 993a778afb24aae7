// Puts a tenant's situation into words. Nothing here reads the store.

import { show } from '../../base/show.js'
import { counted, showDuration } from '../../base/wording.js'
import type { ItemResult } from '../../features/results/feature.js'
import type { ScheduleInfo } from '../../features/schedule/info.js'
import type { TransferStatus } from '../../move/status.js'
import { totalOf } from '../../zone/counts.js'
import type { ItemInfo } from '../inspect/item-info.js'
import { explainReady, pause, type Situation } from './explain-ready-item.js'
import type { Diagnosis, Explanation, ExplanationReason } from './reasons.js'

/** One job type that has items, and the first of them that waits or else is leased. */
export interface Front {
  readonly type: string
  /** When the first waiting item vests or vested. */
  readonly vestsAt: number
  /** Only if nothing of the type is ready. */
  readonly sample: ItemInfo | undefined
}

/** Reasons that are nobody's fault, least telling last. Any other goes before them. */
const ORDINARY: readonly ExplanationReason[] = ['ready', 'leased', 'delayed', 'blocked']
const TRANSFERS = {
  move: 'moved',
  export: 'exported',
  import: 'imported',
  delete: 'deleted',
} as const

export function explainTenant(
  situation: Situation,
  fronts: readonly Front[],
  schedules: readonly ScheduleInfo[],
): Diagnosis {
  const types = fronts
    .toSorted((a, b) => a.vestsAt - b.vestsAt)
    .map((front) => [front.type, explainType(situation, front)] as const)
  const [first] = types
    .map(([, each]) => each)
    .sort((a, b) => ORDINARY.indexOf(a.reason) - ORDINARY.indexOf(b.reason))
  const { reason, message } = first ?? explainIdle(situation)
  return {
    reason,
    message: message + aboutSchedules(schedules, situation.now, first === undefined),
    types: Object.fromEntries(types),
  }
}

/** The schedule that most needs an operator. One that works is news only to an idle tenant. */
function aboutSchedules(schedules: readonly ScheduleInfo[], now: number, isIdle: boolean): string {
  const stopped =
    schedules.find(({ problem }) => problem) ?? schedules.find(({ state }) => state === 'paused')
  if (stopped)
    return ` Schedule ${show(stopped.name)} is ${stopped.state}${stopped.problem ? `: ${stopped.problem}` : ''}.`
  const nextAt = ({ nextRunAt }: ScheduleInfo): number => nextRunAt?.getTime() ?? Number.MAX_VALUE
  const [next] = schedules.toSorted((a, b) => nextAt(a) - nextAt(b))
  if (!isIdle || next === undefined) return ''
  const subject = ` Schedule ${show(next.name)}`
  if (next.nextRunAt === undefined) return `${subject} is ${next.state}.`
  const ahead = nextAt(next) - now
  return ahead > 0
    ? `${subject} is next due in ${showDuration(ahead)}.`
    : `${subject} came due ${showDuration(-ahead)} ago, and waits for a consumer.`
}

function explainIdle({ counts, settings }: Situation): Explanation {
  const { dead } = totalOf(counts)
  if (dead > 0)
    return {
      reason: 'dead',
      message: `The tenant has nothing to run but ${counted(dead, 'dead item')}. Retry or purge what is dead.`,
    }
  return {
    reason: 'empty',
    message: `The tenant has no items${settings.paused ? ', and is paused' : ''}.`,
  }
}

function explainType(situation: Situation, { type, vestsAt, sample }: Front): Explanation {
  if (sample === undefined)
    return explainReady(situation, type, Math.max(0, situation.now - vestsAt))
  const { reason, message } = explainItem(situation, sample)
  return { reason, message: `Nothing of type ${show(type)} is ready. ${message}` }
}

export function explainItem(situation: Situation, item: ItemInfo): Explanation {
  const subject = `Item ${show(item.id)}`
  const ahead = item.vestsAt.getTime() - situation.now
  const error = item.errors.at(-1)
  const lastError = error ? ` Its last error was ${error.name}: ${show(error.message)}.` : ''
  switch (item.state) {
    case 'ready':
      return explainReady(situation, item.type, Math.max(0, -ahead))
    case 'leased':
      return explainLease(situation, subject, item.leasedBy, ahead)
    case 'blocked':
      return {
        reason: 'blocked',
        message: `${subject} is blocked${item.obstacle ? `: ${item.obstacle}` : ''}.${outlook(situation, item)}`,
      }
    case 'delayed': {
      const cause =
        item.obstacle ??
        (item.errorCount > 0 &&
          `it is backing off after ${counted(item.errorCount, 'failed attempt')}`)
      return {
        reason: 'delayed',
        message: `${subject} does not vest for another ${showDuration(ahead)}${cause ? `: ${cause}` : ''}.${lastError}${outlook(situation, item)}`,
      }
    }
    case 'dead':
      return {
        reason: 'dead',
        message: `${subject} died ${showDuration(Math.max(0, -ahead))} ago, and runs only if it is retried.${lastError}`,
      }
  }
}

/** What else a delayed or blocked item has coming. */
function outlook(situation: Situation, item: ItemInfo): string {
  const { expiresAt, snooze } = item.features ?? {}
  const paused = pause(situation, item.type)
  const about = paused ? ` ${paused.message}` : ''
  if (!(expiresAt instanceof Date) || item.errors.length > 0 || snooze) return about
  const left = showDuration(Math.max(0, expiresAt.getTime() - situation.now))
  const isDoomed = item.state === 'delayed' && expiresAt <= item.vestsAt
  return ` It expires in ${left}, ${isDoomed ? 'before it can run' : 'unless it has started'}.${about}`
}

function explainLease(
  { consumers }: Situation,
  subject: string,
  holder: string | undefined,
  left: number,
): Explanation {
  const beat = consumers.find(({ id }) => id === holder)
  const who = `consumer ${holder} (${beat ? `pid ${beat.pid} on ${beat.host}` : 'which has no heartbeat'})`
  if (left > 0)
    return {
      reason: 'leased',
      message: `${subject} is leased by ${who}, for another ${showDuration(left)} unless it renews.`,
    }
  const next =
    consumers.length > 0
      ? 'The next visit takes it back.'
      : 'No consumer is running to take it back. Start one.'
  return {
    reason: 'lease-expired',
    message: `${subject} was leased by ${who}, whose lease ran out ${showDuration(-left)} ago. ${next}`,
  }
}

export function explainAbsence(
  id: string,
  result: ItemResult | undefined,
  now: number,
): Explanation {
  if (result === undefined)
    return {
      reason: 'not-found',
      message: `There is no item ${show(id)}. It may have completed, expired or been cancelled.`,
    }
  const ago = showDuration(Math.max(0, now - result.endedAt.getTime()))
  return { reason: 'ended', message: `Item ${show(id)} ended ${ago} ago, as ${result.status}.` }
}

export function explainClosed(transfer: TransferStatus | undefined): Explanation {
  if (transfer === undefined)
    return {
      reason: 'moving',
      message: "The tenant's fence is closed. If it stays so, run verify.",
    }
  const { kind, peer, isInterrupted } = transfer
  const what = `${TRANSFERS[kind]}${peer ? ` to cluster ${show(peer)}` : ''}`
  const message = isInterrupted
    ? `The tenant was being ${what}, and that was interrupted. Nothing runs until it is ${kind === 'delete' ? 'repeated' : 'repeated or aborted'}.`
    : `The tenant is being ${what}. Nothing runs until that ends.`
  return { reason: 'moving', message }
}
