import { ApiError, get, post } from './api.js'
import { confirm, notify } from './dialogs.js'
import { h, render } from './dom.js'
import { header, signInForm } from './frame.js'
import { callout } from './parts.js'
import { currentRoute, takeToken } from './routes.js'
import { dead } from './views/dead.js'
import { fleet } from './views/fleet.js'
import { item } from './views/item.js'
import { overview } from './views/overview.js'
import { tenant } from './views/tenant.js'
import { tenants } from './views/tenants.js'

/**
 * What a view is given, besides its data.
 * @typedef {object} Page
 * @property {import('./routes.js').Query} query
 * @property {number} now When the data was read, by the server's clock.
 * @property {((action: Action) => void) | undefined} act Undefined if the dashboard is read-only.
 * @property {() => void} redraw
 */
/**
 * @typedef {object} Action
 * @property {string} name
 * @property {object} body
 * @property {(changed: number) => string} report
 * @property {{ question: string, yes: string }} [confirm]
 */

/** @type {Map<string, (data: any, page: Page) => import('./dom.js').Content>} */
const VIEWS = new Map(Object.entries({ overview, tenants, tenant, item, dead, fleet }))
const REFRESH = 2_000
/** A tab that is out of sight only keeps the charts going. */
const HIDDEN_REFRESH = 30_000

const [top, trouble, main] = ['header', '#trouble', 'main'].map(
  (selector) => /** @type {HTMLElement} */ (document.querySelector(selector)),
)
let route = currentRoute()
/** The latest answer for this route. @type {{ at: number, readOnly: boolean, data: unknown } | undefined} */
let answer
/** @type {ApiError | undefined} */
let failure
let turn = 0
let timer = 0

async function refresh() {
  const mine = ++turn
  clearTimeout(timer)
  const reply = await get(route.view, route.query).catch((error) => error)
  if (mine !== turn) return
  failure = reply instanceof ApiError ? reply : undefined
  if (!failure) answer = reply
  if (failure?.code !== 'SIGNED_OUT')
    timer = window.setTimeout(refresh, document.hidden ? HIDDEN_REFRESH : REFRESH)
  draw()
}

function draw() {
  const isSignedOut = failure?.code === 'SIGNED_OUT'
  render(top, header(route, { isSignedOut, isLive: !failure, readOnly: answer?.readOnly }))
  render(trouble, failure && !isSignedOut && callout('bad', explain(failure)))
  main.toggleAttribute('data-stale', Boolean(failure) && !isSignedOut)
  const key = `${route.view} ${route.query.tenant} ${route.query.id}`
  render(main, isSignedOut ? signInForm(signIn) : h('div.view', { key }, content()))
}

function content() {
  if (answer === undefined) return !failure && h('p.empty', null, 'Loading…')
  const { at: now, readOnly, data } = answer
  const page = { query: route.query, now, act: readOnly ? undefined : act, redraw: draw }
  return VIEWS.get(route.view)?.(data, page)
}

/** @param {ApiError} error */
function explain({ code, message }) {
  const since = answer && ` These figures are from ${new Date(answer.at).toLocaleTimeString()}.`
  const lead = code === 'STORE_UNAVAILABLE' && h('b', null, 'The store is out of reach. ')
  return [lead, message, '.', since]
}

/** @param {Action} action */
function act(action) {
  if (action.confirm) confirm(action.confirm, () => perform(action))
  else perform(action)
}

/** @param {Action} action */
async function perform(action) {
  notify('Working…', Number.POSITIVE_INFINITY)
  await post(action.name, action.body).then(
    ({ changed }) => notify(action.report(changed)),
    (error) => notify(error.message),
  )
  await refresh()
}

/** @param {string} token */
async function signIn(token) {
  await post('sign-in', { token }).catch((error) => notify(error.message))
  await refresh()
}

function navigate() {
  const token = takeToken()
  const before = route
  route = currentRoute()
  const { tenant, id } = route.query
  document.title = [id, tenant ?? route.view, 'QuiCK'].filter(Boolean).join(' · ')
  // A change of filter keeps the page, and the focus, until its answer comes.
  if (before.view !== route.view || before.query.tenant !== tenant || before.query.id !== id) {
    answer = undefined
    scrollTo(0, 0)
    main.focus({ preventScroll: true })
  }
  failure = undefined
  draw()
  return token === undefined ? refresh() : signIn(token)
}

addEventListener('hashchange', navigate)
document.addEventListener('visibilitychange', () => document.hidden || refresh())
navigate()
