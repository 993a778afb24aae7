import { h, render } from './dom.js'

const NOTICE_TIME = 6_000

const dialog = /** @type {HTMLDialogElement} */ (document.querySelector('dialog'))
const notice = /** @type {HTMLElement} */ (document.querySelector('#notice'))
let timer = 0

/**
 * The focus starts on the safe answer, which Escape also gives.
 * @param {{ question: string, yes: string }} wording
 * @param {() => void} proceed
 */
export function confirm({ question, yes }, proceed) {
  const agree = () => {
    dialog.close()
    proceed()
  }
  const buttons = [
    h('button', { onclick: () => dialog.close() }, 'Go back'),
    h('button.bad', { onclick: agree }, yes),
  ]
  render(
    dialog,
    h('div.stack', null, h('p', { id: 'question' }, question), h('div.row.end', null, buttons)),
  )
  dialog.showModal()
}

/** @param {string} message */
export function notify(message, time = NOTICE_TIME) {
  render(notice, h('p', null, message))
  clearTimeout(timer)
  if (Number.isFinite(time)) timer = window.setTimeout(() => render(notice, null), time)
}
