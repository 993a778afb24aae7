import { h } from './dom.js'
import { counted } from './format.js'

/** @typedef {import('./main.js').Page} Page */
/** @typedef {import('./main.js').Action} Action */

/**
 * Nothing, if the dashboard is read-only.
 * @param {Page} page
 * @param {string} text
 * @param {string} subject What a screen reader needs, to tell it from the same button in other rows.
 * @param {Action} action
 */
function button({ act }, text, subject, action) {
  // The key keeps the focus from passing to another button when this one goes.
  const key = action.name === 'resume' ? 'pause' : action.name
  const props = { key, 'aria-label': `${text} ${subject}`, onclick: () => act?.(action) }
  return act && h('button', props, text)
}

/**
 * @param {Page} page
 * @param {string} tenant
 * @param {{ id: string, state: string }} item
 */
export function itemButtons(page, tenant, { id, state }) {
  const body = { tenant, id }
  const retry = button(page, state === 'dead' ? 'Retry' : 'Run now', id, {
    name: 'retry',
    body,
    report: (changed) => (changed ? `${id} is ready to run` : `${id} could not be brought forward`),
  })
  const cancel = button(page, 'Cancel', id, {
    name: 'cancel',
    body,
    report: (changed) => (changed ? `${id} is cancelled` : `${id} had already gone`),
    confirm: {
      question: `Cancel ${id} of ${tenant}? It is removed for good, and its dependants in a flow may be too.`,
      yes: 'Cancel it',
    },
  })
  return [(state === 'dead' || state === 'delayed') && retry, cancel]
}

/**
 * @param {Page} page
 * @param {{ tenant: string, type?: string }} body
 * @param {number} dead
 */
export function retryDeadButton(page, body, dead) {
  const subject = `of ${body.type ? `${body.type} in ` : ''}${body.tenant}`
  const retry = button(page, 'Retry all dead', subject, {
    name: 'retry-dead',
    body: { ...body, asOf: page.now, limit: dead },
    report: (changed) => `Retried ${counted(changed, 'item')}`,
    confirm: { question: `Retry ${counted(dead, 'dead item')} ${subject}?`, yes: 'Retry them' },
  })
  return dead > 0 && retry
}

/**
 * @param {Page} page
 * @param {{ tenant: string, type?: string }} body
 * @param {boolean | undefined} isPaused
 */
export function pauseButton(page, body, isPaused) {
  const subject = body.type ?? body.tenant
  return button(page, isPaused ? 'Resume' : 'Pause', subject, {
    name: isPaused ? 'resume' : 'pause',
    body,
    report: () => `${isPaused ? 'Resumed' : 'Paused'} ${subject}`,
  })
}
