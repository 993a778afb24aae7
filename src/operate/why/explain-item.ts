import { show } from '../../base/show.js'
import { counted, showDuration } from '../../base/show-units.js'
import type { ItemInfo } from '../inspect/item-info.js'
import { explainPause, explainReady, type Situation } from './explain-ready-item.js'
import type { Explanation } from './reasons.js'

export interface ItemWithOutlook extends ItemInfo {
  /**
   * The features' sentences about what will happen to the item while it waits, such as its expiry.
   */
  readonly outlook: readonly string[]
}

export function explainItem(situation: Situation, item: ItemWithOutlook): Explanation {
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

/** Further sentences about a delayed or blocked item: the features' outlook, and any pause. */
function outlook(situation: Situation, item: ItemWithOutlook): string {
  const paused = explainPause(situation, item.type)
  return [...item.outlook, ...(paused ? [paused.message] : [])].map((each) => ` ${each}`).join('')
}

function explainLease(
  { consumers }: Situation,
  subject: string,
  holder: string | undefined,
  left: number,
): Explanation {
  const heartbeat = consumers.find(({ id }) => id === holder)
  const who = `consumer ${holder} (${heartbeat ? `pid ${heartbeat.pid} on ${heartbeat.host}` : 'which has no heartbeat'})`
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

/** `ending` has the features' sentences about how the item ended, if any of them remembers. */
export function explainAbsence(id: string, ending: readonly string[]): Explanation {
  if (ending.length > 0) return { reason: 'ended', message: ending.join(' ') }
  return {
    reason: 'not-found',
    message: `There is no item ${show(id)}. It may have completed, expired or been cancelled.`,
  }
}
