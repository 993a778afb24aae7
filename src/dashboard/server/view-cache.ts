import { RecentMap } from '../../base/recent-map.js'
import type { Clock, Quick } from '../../index.js'
import { SharedRead } from '../../telemetry/shared-read.js'
import { jsonReply, type Reply } from './http.js'
import type { ViewName, ViewResponse } from './responses.js'
import { History } from './views/chart-history.js'
import { FRESH_FOR, type Query, Views } from './views/views.js'

const MAX_KEPT = 200

/** What each view depends on. Anything else in a query would split its readers for nothing. */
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

/** Reads each view once for all the tabs that show it. */
export class SharedViews {
  readonly #quick: Quick
  readonly #settings: Settings
  readonly #history = new History()
  #views: Views
  #reads = new RecentMap<string, SharedRead<Reply>>(MAX_KEPT)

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

  /** Whoever has just changed something must see that. */
  forget(): void {
    this.#views = new Views(this.#quick, this.#settings.clock, this.#history)
    this.#reads = new RecentMap(MAX_KEPT)
  }

  #newRead(name: ViewName, query: Query): SharedRead<Reply> {
    const { clock, readOnly } = this.#settings
    return new SharedRead(clock, FRESH_FOR, async () => {
      const data = await this.#views[name](query)
      return jsonReply({ at: clock.now(), readOnly, data } satisfies ViewResponse<unknown>)
    })
  }
}
