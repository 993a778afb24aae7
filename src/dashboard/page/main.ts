// The dashboard's page, which runs in the browser with no framework or bundler.
//
// The URL's fragment names a view (routes.ts). `refresh` polls the server for that view's data
// (api.ts), and `draw` passes it to the view's function in views/, which returns virtual DOM for
// dom.ts to patch into the document. A button posts an action (actions.ts), and then refreshes.
// This file holds the route, the latest response and the latest error.
import type { ViewName, ViewResponse } from '../server/responses.js'
import { header, signInForm } from './frame.js'
import {
  type Action,
  ApiError,
  getView,
  postAction,
  postSignIn,
  type ViewData,
} from './shared/api.js'
import { confirm, notify } from './shared/dialogs.js'
import { type Content, h, render } from './shared/dom.js'
import { callout, type ViewContext } from './shared/parts.js'
import { currentRoute, takeToken } from './shared/routes.js'
import { dead } from './views/dead.js'
import { fleet } from './views/fleet.js'
import { item } from './views/item.js'
import { overview } from './views/overview.js'
import { tenant } from './views/tenant.js'
import { tenants } from './views/tenants.js'

type View<Name extends ViewName> = (data: ViewData<Name>, context: ViewContext) => Content

const VIEWS: { [Name in ViewName]: View<Name> } = { overview, tenants, tenant, item, dead, fleet }
const REFRESH_INTERVAL = 2_000
/** A hidden tab polls only often enough to keep the charts' history free of gaps. */
const HIDDEN_REFRESH_INTERVAL = 30_000

const headerElement = document.querySelector('header') as HTMLElement
const errorBanner = document.querySelector('#trouble') as HTMLElement
const main = document.querySelector('main') as HTMLElement

let route = currentRoute()
/** The latest successful response for this route. It stays on screen while requests fail. */
let response: ViewResponse<unknown> | undefined
let failure: ApiError | undefined
let latestRequest = 0
let timer = 0

async function refresh(): Promise<void> {
  const request = ++latestRequest
  clearTimeout(timer)
  const reply = await getView(route.view, route.query).catch((error: ApiError) => error)
  // A later request has started, perhaps for another route.
  if (request !== latestRequest) return
  failure = reply instanceof ApiError ? reply : undefined
  if (!(reply instanceof ApiError)) response = reply
  if (failure?.code !== 'SIGNED_OUT')
    timer = window.setTimeout(refresh, document.hidden ? HIDDEN_REFRESH_INTERVAL : REFRESH_INTERVAL)
  draw()
}

function draw(): void {
  const isSignedOut = failure?.code === 'SIGNED_OUT'
  render(
    headerElement,
    header(route, { isSignedOut, isLive: !failure, readOnly: response?.readOnly }),
  )
  render(errorBanner, failure && !isSignedOut && callout('bad', errorMessage(failure)))
  main.toggleAttribute('data-stale', Boolean(failure) && !isSignedOut)
  const key = `${route.view} ${route.query.tenant} ${route.query.id}`
  render(main, isSignedOut ? signInForm(signIn) : h('div.view', { key }, content()))
}

function content(): Content {
  if (response === undefined) return !failure && h('p.empty', null, 'Loading…')
  const { at: now, readOnly, data } = response
  const context = {
    query: route.query,
    now,
    runAction: readOnly ? undefined : runAction,
    redraw: draw,
  }
  return isViewName(route.view) && renderView(route.view, data, context)
}

function isViewName(name: string): name is ViewName {
  return Object.hasOwn(VIEWS, name)
}

function renderView<Name extends ViewName>(
  name: Name,
  data: unknown,
  context: ViewContext,
): Content {
  // The cast is safe because `navigate` drops the response when the view changes.
  return VIEWS[name](data as ViewData<Name>, context)
}

function errorMessage({ code, message }: ApiError): Content {
  const since = response && ` These figures are from ${new Date(response.at).toLocaleTimeString()}.`
  const lead = code === 'STORE_UNAVAILABLE' && h('b', null, 'The store is out of reach. ')
  return [lead, message, '.', since]
}

function runAction(action: Action): void {
  if (action.confirm) confirm(action.confirm, () => sendAction(action))
  else sendAction(action)
}

async function sendAction(action: Action): Promise<void> {
  notify('Working…', Number.POSITIVE_INFINITY)
  await postAction(action).then(
    ({ changed }) => notify(action.resultMessage(changed)),
    (error: ApiError) => notify(error.message),
  )
  await refresh()
}

async function signIn(token: string): Promise<void> {
  await postSignIn(token).catch((error: ApiError) => notify(error.message))
  await refresh()
}

function navigate(): Promise<void> {
  const token = takeToken()
  const before = route
  route = currentRoute()
  const { tenant, id } = route.query
  document.title = [id, tenant ?? route.view, 'QuiCK'].filter(Boolean).join(' · ')
  // If only a filter changed, the old content and the focus stay until the new data arrives.
  if (before.view !== route.view || before.query.tenant !== tenant || before.query.id !== id) {
    response = undefined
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
