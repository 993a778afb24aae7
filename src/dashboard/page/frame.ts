import { h } from './dom.js'
import { badge, tabs } from './parts.js'
import { href } from './routes.js'

/** Each with the views that lie under it. @type {[string, string[]][]} */
const SECTIONS = [
  ['Overview', ['overview']],
  ['Tenants', ['tenants', 'tenant', 'item']],
  ['Dead items', ['dead']],
  ['Fleet', ['fleet']],
]

/**
 * @param {import('./routes.js').Route} route
 * @param {{ isSignedOut: boolean, isLive: boolean, readOnly?: boolean }} status
 */
export function header({ view, query }, { isSignedOut, isLive, readOnly }) {
  const logo = h('img', { src: 'icon.svg', alt: '', width: 22, height: 22 })
  const brand = h('b.brand', null, logo, 'QuiCK')
  if (isSignedOut) return brand
  const links = SECTIONS.map(([text, views]) => ({
    text,
    to: href(views[0]),
    isCurrent: views.includes(view),
  }))
  const find = submitting((prefix) => location.assign(href('tenants', { prefix })))
  const label = 'Find tenants by prefix'
  const field = { type: 'search', placeholder: label, 'aria-label': label, value: query.prefix }
  return [
    brand,
    tabs('Sections', links),
    h('form', { role: 'search', onsubmit: find }, h('input', field)),
    readOnly && badge('plain', 'Read-only'),
    h(isLive ? 'span.key.good' : 'span.key.bad', null, isLive ? 'Live' : 'Retrying'),
  ]
}

/** @param {(token: string) => void} signIn */
export function signInForm(signIn) {
  const field = { id: 'token', type: 'password', required: true, autofocus: true }
  return h(
    'form.card.stack.sign-in',
    { onsubmit: submitting(signIn) },
    h('h1', null, 'Sign in'),
    h('label.muted', { for: 'token' }, "The dashboard's token"),
    h('input', { ...field, autocomplete: 'current-password' }),
    h('button.accent', null, 'Sign in'),
  )
}

/** Handles a form that has one field. @param {(value: string) => void} use */
function submitting(use) {
  /** @param {SubmitEvent & { currentTarget: HTMLFormElement }} event */
  return (event) => {
    event.preventDefault()
    use(event.currentTarget.querySelector('input')?.value ?? '')
  }
}
