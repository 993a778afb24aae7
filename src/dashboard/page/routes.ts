// Views live in the fragment, so the page works under any path and needs no routes from its server.

/** @typedef {Record<string, string | undefined>} Query */
/** @typedef {{ view: string, query: Query }} Route */

/**
 * @param {string} view
 * @param {Query} [query]
 */
export function href(view, query = {}) {
  return `#/${view}${search(query)}`
}

/** Leaves out what is empty. @param {Query} query */
export function search(query) {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []))
  return given.length > 0 ? `?${new URLSearchParams(given)}` : ''
}

/** @returns {Route} */
export function currentRoute() {
  const [, view, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? []
  return { view: view || 'overview', query: Object.fromEntries(new URLSearchParams(query)) }
}

/** Takes the token out of a link that ends in `#token=...`, and out of the tab's history. */
export function takeToken() {
  const token = /^#token=(.+)$/s.exec(location.hash)?.[1]
  if (token === undefined) return undefined
  history.replaceState(null, '', href('overview'))
  // A token in base64 has plus signs, which are not spaces.
  return new URLSearchParams(`token=${token.replaceAll('+', '%2B')}`).get('token') ?? undefined
}
