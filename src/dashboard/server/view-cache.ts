import { RecentMap } from '../../base/recent-map.js'
import type { Clock, Quick } from '../../index.js'
import { SharedRead } from '../../telemetry/shared-read.js'
import { jsonReply, type Reply } from './http.js'
import type { ViewName, ViewResponse } from './responses.js'
import { ChartHistory } from './views/chart-history.js'
import { CACHE_TTL, type Query, Views } from './views/views.js'

const MAX_CACHED = 200

/** The query parameters of each view. Any other in the cache key would cause needless misses. */
const PARAMETERS = new Map<string, readonly (keyof Query)[]>(
  Object.entries({
    overview: [],
    fleet: [],
    dead: [],
    tenants: ['prefix', 'sort', 'after'],
    tenant: ['tenant', 'state', 'type', 'after'],
    item: ['tenant', 'id'],
  } satisfies Record<ViewName, (keyof Query)[]>),
)

interface Settings {
  readonly clock: Clock
  readonly readOnly: boolean
}

/** Caches each view briefly, so that all the tabs that show it share one read of the store. */
export class ViewCache {
  readonly #quick: Quick
  readonly #settings: Settings
  readonly #history = new ChartHistory()
  #views: Views
  #reads = new RecentMap<string, SharedRead<Reply>>(MAX_CACHED)

  constructor(quick: Quick, settings: Settings) {
    this.#quick = quick
    this.#views = new Views(quick, settings.clock, this.#history)
    this.#settings = settings
  }

  /** Undefined if there is no such view. */
  get(name: string, given: URLSearchParams): Promise<Reply> | undefined {
    const fields = PARAMETERS.get(name)?.map((field) => [field, given.get(field) || undefined])
    if (fields === undefined) return undefined
    const key = JSON.stringify([name, fields])
    const read = this.#reads.get(key) ?? this.#newRead(name as ViewName, Object.fromEntries(fields))
    this.#reads.set(key, read)
    return read.get()
  }

  /** Called after an action, so that the next refresh shows its effect. */
  clear(): void {
    this.#views = new Views(this.#quick, this.#settings.clock, this.#history)
    this.#reads = new RecentMap(MAX_CACHED)
  }

  #newRead(name: ViewName, query: Query): SharedRead<Reply> {
    const { clock, readOnly } = this.#settings
    return new SharedRead(clock, CACHE_TTL, async () => {
      const data = await this.#views[name](query)
      return jsonReply({ at: clock.now(), readOnly, data } satisfies ViewResponse<unknown>)
    })
  }
}
