import type { Action } from './api.js'
import { type Content, h } from './dom.js'
import { pluralize } from './format.js'
import type { ViewContext } from './parts.js'

/** A whole tenant, or one of its job types. */
interface Target {
  readonly tenant: string
  readonly type?: string
}

/**
 * Renders nothing if the dashboard is read-only. `subject` lets a screen reader tell this button
 * from the same one in other rows.
 */
function button(
  { runAction }: ViewContext,
  text: string,
  subject: string,
  action: Action,
): Content {
  // The key stops a focused button from being reused for another action. Pause and Resume share it.
  const key = action.name === 'resume' ? 'pause' : action.name
  const props = { key, 'aria-label': `${text} ${subject}`, onclick: () => runAction?.(action) }
  return runAction && h('button', props, text)
}

export function itemButtons(
  context: ViewContext,
  tenant: string,
  { id, state }: { id: string; state: string },
): Content {
  const body = { tenant, id }
  const retry = button(context, state === 'dead' ? 'Retry' : 'Run now', id, {
    name: 'retry',
    body,
    resultMessage: (changed) =>
      changed ? `${id} is ready to run` : `${id} could not be brought forward`,
  })
  const cancel = button(context, 'Cancel', id, {
    name: 'cancel',
    body,
    resultMessage: (changed) => (changed ? `${id} is cancelled` : `${id} had already gone`),
    confirm: {
      question: `Cancel ${id} of ${tenant}? It is removed for good, and its dependants in a flow may be too.`,
      yes: 'Cancel it',
    },
  })
  return [(state === 'dead' || state === 'delayed') && retry, cancel]
}

export function retryDeadButton(context: ViewContext, body: Target, dead: number): Content {
  const subject = `of ${body.type ? `${body.type} in ` : ''}${body.tenant}`
  const retry = button(context, 'Retry all dead', subject, {
    name: 'retry-dead',
    body: { ...body, asOf: context.now, limit: dead },
    resultMessage: (changed) => `Retried ${pluralize(changed, 'item')}`,
    confirm: { question: `Retry ${pluralize(dead, 'dead item')} ${subject}?`, yes: 'Retry them' },
  })
  return dead > 0 && retry
}

export function pauseButton(
  context: ViewContext,
  body: Target,
  isPaused: boolean | undefined,
): Content {
  const subject = body.type ?? body.tenant
  return button(context, isPaused ? 'Resume' : 'Pause', subject, {
    name: isPaused ? 'resume' : 'pause',
    body,
    resultMessage: () => `${isPaused ? 'Resumed' : 'Paused'} ${subject}`,
  })
}
