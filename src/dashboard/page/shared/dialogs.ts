import type { Action } from './api.js'
import { h, render } from './dom.js'

const NOTICE_TIME = 6_000

const dialog = document.querySelector('dialog') as HTMLDialogElement
const notice = document.querySelector('#notice') as HTMLElement
let timer = 0

/** "Go back" comes first so that it gets the focus. Escape also cancels. */
export function confirm(
  { question, yes }: NonNullable<Action['confirm']>,
  proceed: () => void,
): void {
  const agree = (): void => {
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

/** Shows a message for `time` milliseconds, or until the next one replaces it. */
export function notify(message: string, time = NOTICE_TIME): void {
  render(notice, h('p', null, message))
  clearTimeout(timer)
  if (Number.isFinite(time)) timer = window.setTimeout(() => render(notice, null), time)
}
