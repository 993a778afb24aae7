// The route is in the URL's fragment, so the page works under any path prefix and the server needs
// no route for each view.

export type Query = Readonly<Record<string, string | undefined>>

export interface Route {
  readonly view: string
  readonly query: Query
}

export function href(view: string, query: Query = {}): string {
  return `#/${view}${queryString(query)}`
}

/** Omits empty values. */
export function queryString(query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []))
  return given.length > 0 ? `?${new URLSearchParams(given)}` : ''
}

export function currentRoute(): Route {
  const [, view, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? []
  return { view: view || 'overview', query: Object.fromEntries(new URLSearchParams(query)) }
}

/** Returns the token of a URL that ends in `#token=...`, and removes it from the tab's history. */
export function takeToken(): string | undefined {
  const token = /^#token=(.+)$/s.exec(location.hash)?.[1]
  if (token === undefined) return undefined
  history.replaceState(null, '', href('overview'))
  // A base64 token may contain plus signs, which URLSearchParams would decode as spaces.
  return new URLSearchParams(`token=${token.replaceAll('+', '%2B')}`).get('token') ?? undefined
}
