import type { InFlight } from '../base/in-flight.js'
import type { SourceOpener } from '../consumer/source.js'
import type { ClusterSet } from '../placement/cluster-set.js'
import type { Router } from '../placement/router.js'

/** What an external store needs of the connection. */
export interface ExternalHost {
  readonly clusters: ClusterSet
  readonly router: Router
  readonly writes: InFlight
  addSource(open: SourceOpener): void
}

export interface ExternalStore<Client> {
  readonly name: string
  readonly client?: Client
}

export interface ExternalQueue<Client> {
  readonly store: ExternalStore<Client>
}

export function attachExternal<Client>(
  _host: ExternalHost,
  _store: ExternalStore<Client>,
): ExternalQueue<Client> {
  throw new Error('To be written')
}
