import { type Content, h } from './shared/dom.js'
import { badge, tabs } from './shared/parts.js'
import { href, type Route } from './shared/routes.js'

interface Status {
  readonly isSignedOut: boolean
  readonly isLive: boolean
  readonly readOnly?: boolean
}

/** The header's tabs, each with the views for which it is highlighted. It links to the first. */
const SECTIONS: readonly [text: string, views: [string, ...string[]]][] = [
  ['Overview', ['overview']],
  ['Tenants', ['tenants', 'tenant', 'item']],
  ['Dead items', ['dead']],
  ['Fleet', ['fleet']],
]

export function header({ view, query }: Route, { isSignedOut, isLive, readOnly }: Status): Content {
  const logo = h('img', { src: 'icon.svg', alt: '', width: 22, height: 22 })
  const brand = h('b.brand', null, logo, 'QuiCK')
  if (isSignedOut) return brand
  const links = SECTIONS.map(([text, views]) => ({
    text,
    to: href(views[0]),
    isCurrent: views.includes(view),
  }))
  const find = submitHandler((prefix) => location.assign(href('tenants', { prefix })))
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

export function signInForm(signIn: (token: string) => void): Content {
  const field = { id: 'token', type: 'password', required: true, autofocus: true }
  return h(
    'form.card.stack.sign-in',
    { onsubmit: submitHandler(signIn) },
    h('h1', null, 'Sign in'),
    h('label.muted', { for: 'token' }, "The dashboard's token"),
    h('input', { ...field, autocomplete: 'current-password' }),
    h('button.accent', null, 'Sign in'),
  )
}

/** For a form with one input, whose value is passed to `onValue`. */
function submitHandler(
  onValue: (value: string) => void,
): (event: SubmitEvent & { currentTarget: HTMLFormElement }) => void {
  return (event) => {
    event.preventDefault()
    onValue(event.currentTarget.querySelector('input')?.value ?? '')
  }
}
