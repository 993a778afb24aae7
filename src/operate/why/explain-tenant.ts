// Puts a tenant's situation into words. Nothing here reads the store.

import { show } from '../../base/show.js'
import { counted } from '../../base/wording.js'
import type { TransferStatus } from '../../move/status.js'
import { totalOf } from '../../zone/counts.js'
import type { ItemWithOutlook } from './explain-item.js'
import { explainItem } from './explain-item.js'
import { explainReady, type Situation } from './explain-ready-item.js'
import type { Diagnosis, Explanation, ExplanationReason } from './reasons.js'

/** One job type that has items, and the first of them that waits or else is leased. */
export interface Front {
  readonly type: string
  /** When the first waiting item vests or vested. */
  readonly vestsAt: number
  /** Only if nothing of the type is ready. */
  readonly sample: ItemWithOutlook | undefined
}

/** Reasons that are nobody's fault, least telling last. Any other goes before them. */
const ORDINARY: readonly ExplanationReason[] = ['ready', 'leased', 'delayed', 'blocked']
const TRANSFERS = {
  move: 'moved',
  export: 'exported',
  import: 'imported',
  delete: 'deleted',
} as const

/** `remarks` are the features' sentences about the tenant. */
export function explainTenant(
  situation: Situation,
  fronts: readonly Front[],
  remarks: readonly string[],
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
    message: [message, ...remarks].join(' '),
    types: Object.fromEntries(types),
  }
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
