// Puts a tenant's situation into words. Nothing here reads the store.

import { show } from '../../base/show.js'
import { counted } from '../../base/show-units.js'
import type { TransferStatus } from '../../move/status.js'
import { totalOf } from '../../zone/counts.js'
import type { ItemWithOutlook } from './explain-item.js'
import { explainItem } from './explain-item.js'
import { explainReady, type Situation } from './explain-ready-item.js'
import type { Diagnosis, Explanation, ExplanationReason } from './reasons.js'

/** A job type that has items, with one of them as an example. */
export interface TypeHead {
  readonly type: string
  /** When the first waiting item vests or vested. */
  readonly vestsAt: number
  /** A leased item, or else the first waiting one. Set only if no item of the type is ready. */
  readonly sample: ItemWithOutlook | undefined
}

/**
 * Reasons that show no fault, most informative first. Any other reason is reported before these.
 */
const NORMAL_REASONS: readonly ExplanationReason[] = ['ready', 'leased', 'delayed', 'blocked']
const TRANSFERS = {
  move: 'moved',
  export: 'exported',
  import: 'imported',
  delete: 'deleted',
} as const

/** `remarks` are the features' sentences about the tenant. */
export function explainTenant(
  situation: Situation,
  heads: readonly TypeHead[],
  remarks: readonly string[],
): Diagnosis {
  const types = heads
    .toSorted((a, b) => a.vestsAt - b.vestsAt)
    .map((head) => [head.type, explainType(situation, head)] as const)
  const [first] = types
    .map(([, each]) => each)
    .sort((a, b) => NORMAL_REASONS.indexOf(a.reason) - NORMAL_REASONS.indexOf(b.reason))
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

function explainType(situation: Situation, { type, vestsAt, sample }: TypeHead): Explanation {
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
