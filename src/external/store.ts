/** The part of an item that changes. Times are milliseconds since the epoch, by the queue's clock. */
export interface ExternalStatus {
  readonly state: 'waiting' | 'leased' | 'dead'
  /** Changes whenever the item changes hands. */
  readonly version: string
  readonly vestsAt: number
  /** When its lease runs out. Zero unless it is leased. */
  readonly expiresAt: number
  /** Opaque. It has the item's errors, among other things. */
  readonly record: Uint8Array
}

export interface ExternalItem extends ExternalStatus {
  /** Unique within the tenant. */
  readonly id: string
  readonly type: string
  readonly priority: number
  /** ASCII. Items run in the order of (priority, vestsAt, uid). */
  readonly uid: string
  readonly payload: Uint8Array
}

/** Applies only to an item that exists and has this version. */
export interface ExternalChange {
  readonly id: string
  readonly version: string
  /** If given, the item's `expiresAt` must also be no later than this. */
  readonly expiredBy?: number
  /** Undefined removes the item. */
  readonly next: ExternalStatus | undefined
}

/** What a tenant has of one job type, dead items aside. A time is Infinity if there is no such item. */
export interface ExternalSurvey {
  readonly type: string
  /** The earliest among the waiting items. */
  readonly vestsAt: number
  readonly leased: number
  /** The earliest among the leased items. */
  readonly expiresAt: number
}

export interface ExternalCount {
  readonly type: string
  readonly state: ExternalStatus['state']
  readonly count: number
}

export interface ExternalPage {
  readonly now: number
  readonly limit: number
  /** The item whose payload brings the total to this many bytes is the last. */
  readonly bytes: number
}

export interface ExternalReadyQuery extends ExternalPage {
  /** The job types to read, and the most items of each. */
  readonly quotas: ReadonlyMap<string, number>
}

export interface ExternalListQuery extends ExternalPage {
  /** `delayed` items wait and vest after `now`. `expired` ones are leased until `now` or earlier. */
  readonly which: 'delayed' | 'leased' | 'expired' | 'dead'
  readonly type?: string
}

/** Says that a tenant was given items of one type, of which the first vests at `vestsAt`. */
export interface OutboxEntry {
  readonly key: string
  readonly tenant: string
  readonly type: string
  readonly vestsAt: number
}

/** Tells the queue of items enqueued in the app's transactions, whose commits it does not see. */
export interface ExternalOutbox<Client> {
  /** Like the store's `insert`, in the app's transaction. It adds an entry for each type, even if every id is taken. */
  insert(client: Client, tenant: string, items: readonly ExternalItem[]): Promise<string[]>
  /** The oldest committed entries, of one tenant or of all. */
  read(limit: number, tenant?: string): Promise<OutboxEntry[]>
  remove(keys: readonly string[]): Promise<void>
  /**
   * Calls `onNews` once it is listening, and after each commit of entries. It resolves when `signal`
   * aborts. If it rejects, it is called again. Without it, entries wait for the next sweep.
   */
  listen?(onNews: () => void, signal: AbortSignal): Promise<void>
}

/**
 * A database that keeps items, while the queue's own store keeps their pointers. `Client` is its
 * handle on a transaction. Every read must be strong: it sees each write that has been acknowledged.
 * An error that is not a `QuickError` is taken to mean that the database is out of reach.
 */
export interface ExternalStore<Client = never> {
  /** Its pointers are kept under this name, which must mean the same database in every process. */
  readonly name: string
  /**
   * Whether `update` compares and writes each item atomically. If not, no item is ever `leased`,
   * and a lease on the pointer gives the whole tenant to one consumer at a time.
   */
  readonly leasesItems: boolean
  /** Called before anything else, until it succeeds. The items must serve only one `owner`. */
  open?(owner: string): Promise<void>
  /**
   * Stores the items whose ids are free, and gives those ids. No two of `items` have the same id.
   */
  insert(tenant: string, items: readonly ExternalItem[]): Promise<string[]>
  /** Gives the ids of the changes that applied. It is given a `client` only by way of `transact`. */
  update(tenant: string, changes: readonly ExternalChange[], client?: Client): Promise<string[]>
  get(tenant: string, id: string): Promise<ExternalItem | undefined>
  /** It must not miss an item that is changing its state. Every visit calls it, so it should not read a backlog. */
  survey(tenant: string, now: number): Promise<ExternalSurvey[]>
  /** The first waiting items that have vested by `now`, in order. */
  ready(tenant: string, query: ExternalReadyQuery): Promise<ExternalItem[]>
  list(tenant: string, query: ExternalListQuery): Promise<ExternalItem[]>
  count(tenant: string): Promise<ExternalCount[]>
  /** The next tenants that have any item, in the store's order of names. The first `after` is ''. */
  tenants(after: string, limit: number): Promise<string[]>
  /** The same store, for one call. `signal` aborts if the queue stops waiting, and the call should then free what it holds. */
  withSignal?(signal: AbortSignal): ExternalStore<Client>
  /** Needed for `within`. */
  readonly outbox?: ExternalOutbox<Client>
  /** Commits if `body` resolves, and passes its error on if not. Needed for transactional handlers. */
  transact?<T>(body: (client: Client) => Promise<T>): Promise<T>
}
