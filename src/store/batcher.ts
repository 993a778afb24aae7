// Group commit, in which no tenant's requests delay another's. Requests wait in a line for each
// tenant. A shared batch takes one from each line in turn, and never waits for more, so latency
// stays low under light load. Requests of a tenant that could conflict with each other are in only
// one batch at a time.
//
// A request that fills a batch gets a commit of its own. So, for a while, do all the requests of a
// tenant that did much work in a batch, or that kept conflicting. A tenant has one such commit at a
// time, and they do not count against the shared batches' concurrency.

import type { Clock } from '../base/clock.js'
import { ensure, groupBy } from '../base/collections.js'
import { hasCode, isOutage } from '../base/errors.js'
import { RecentMap } from '../base/recent-map.js'

/** With this much work in a batch, a tenant slows the others, and gains little by sharing. */
const HEAVY_STEPS = 1_000
const APART_FOR = 10_000
const REMEMBERED_TENANTS = 10_000
/** The first retry is made at once. Before any more, the retry loop would back off. */
const SHARED_CONFLICTS = 2

/** What `run` is told of its batch, and tells of it. */
export interface Batch {
  /** How many conflicts should end the transaction. Undefined for a tenant's own commit. */
  readonly maxConflicts: number | undefined
  /** Reports the work that a tenant did, in the steps of a `MeteredTransaction`. */
  charge(tenant: string, steps: number): void
  /**
   * For work of a size that was not known beforehand. Throws if the tenant has done so much that it
   * would delay the others, and the batch is then made again without it. Undefined if it is alone.
   */
  readonly check: ((tenant: string, steps: number) => void) | undefined
}

class TooHeavyToShare extends Error {}

export interface BatcherOptions<Request, Result> {
  readonly clock: Clock
  /** How many shared batches may be under way at once, and how many own commits besides. */
  readonly concurrency: number
  tenantOf(request: Request): string
  /** The share of a batch that a request fills. It may grow while the request waits. */
  share(request: Request): number
  /** Whether the request reads keys that another such request of its tenant may write. */
  mayConflict(request: Request): boolean
  /** Runs a batch in one transaction. Returns a result for each request, in order. */
  run(requests: readonly Request[], batch: Batch): Promise<readonly Result[]>
}

interface Waiting<Request, Result> {
  readonly request: Request
  readonly line: Line<Request, Result>
  next: Waiting<Request, Result> | undefined
  resolve(result: Result): void
  reject(error: unknown): void
}

/** One tenant's requests. It exists while any is waiting or under way. */
interface Line<Request, Result> {
  readonly tenant: string
  first: Waiting<Request, Result> | undefined
  last: Waiting<Request, Result> | undefined
  underWay: number
  /** The batch that has those of the tenant's requests that may conflict. */
  heldBy: object | undefined
  /** The tenant's own commit. */
  ownCommit: object | undefined
}

/** The shared batches, or the own commits. */
interface Pool<Request, Result> {
  running: number
  /** The lines whose first request can go in this pool, in the order of their turns. */
  readonly ready: Set<Line<Request, Result>>
}

export class Batcher<Request, Result> {
  readonly #options: BatcherOptions<Request, Result>
  readonly #lines = new Map<string, Line<Request, Result>>()
  readonly #shared: Pool<Request, Result> = { running: 0, ready: new Set() }
  readonly #own: Pool<Request, Result> = { running: 0, ready: new Set() }
  readonly #setApartAt = new RecentMap<string, number>(REMEMBERED_TENANTS)
  #scheduled = false

  constructor(options: BatcherOptions<Request, Result>) {
    this.#options = options
  }

  /** Whether another shared batch could begin. */
  get hasIdle(): boolean {
    return this.#shared.running < this.#options.concurrency
  }

  submit(request: Request): Promise<Result> {
    const tenant = this.#options.tenantOf(request)
    const line = ensure(this.#lines, tenant, () => newLine<Request, Result>(tenant))
    return new Promise((resolve, reject) => {
      const waiting = { request, line, next: undefined, resolve, reject }
      if (line.last) line.last.next = waiting
      else line.first = waiting
      line.last = waiting
      if (line.first !== waiting) return
      this.#poolFor(line)?.ready.add(line)
      this.#schedule()
    })
  }

  #schedule(): void {
    if (this.#scheduled || !(this.#canStart(this.#shared) || this.#canStart(this.#own))) return
    this.#scheduled = true
    this.#options.clock.soon(() => {
      this.#scheduled = false
      for (;;) {
        if (this.#canStart(this.#shared)) this.#startShared()
        else if (this.#canStart(this.#own)) this.#startOwn()
        else return
      }
    })
  }

  #canStart({ ready, running }: Pool<Request, Result>): boolean {
    return ready.size > 0 && running < this.#options.concurrency
  }

  /** Where the line's first request goes. Undefined while it must wait for its own tenant. */
  #poolFor(line: Line<Request, Result>, filling?: object): Pool<Request, Result> | undefined {
    if (line.first === undefined) return undefined
    const { request } = line.first
    const { share, mayConflict } = this.#options
    if (line.heldBy && line.heldBy !== filling && mayConflict(request)) return undefined
    if (share(request) < 1 && !this.#isApart(line.tenant)) return this.#shared
    return line.ownCommit && line.ownCommit !== filling ? undefined : this.#own
  }

  #isApart(tenant: string): boolean {
    const since = this.#setApartAt.get(tenant)
    return since !== undefined && Math.abs(this.#options.clock.now() - since) < APART_FOR
  }

  #startShared(): void {
    void this.#complete(this.#shared, this.#fill(this.#shared, this.#shared.ready, []))
  }

  #startOwn(): void {
    const [line] = this.#own.ready as Iterable<Line<Request, Result>> as [Line<Request, Result>]
    const batch: Waiting<Request, Result>[] = []
    this.#own.ready.delete(line)
    this.#fill(this.#own, new Set([line]), batch)
    if (batch.length > 0) line.ownCommit = batch
    this.#poolFor(line)?.ready.add(line)
    void this.#complete(this.#own, batch)
  }

  /** Takes a request from each of `lines` in turn. A line that has more goes to the back. */
  #fill(
    pool: Pool<Request, Result>,
    lines: Set<Line<Request, Result>>,
    batch: Waiting<Request, Result>[],
  ): Waiting<Request, Result>[] {
    const { share, mayConflict } = this.#options
    let filled = 0
    for (const line of lines) {
      const wanted = this.#poolFor(line, batch)
      if (wanted !== pool) {
        lines.delete(line)
        wanted?.ready.add(line)
        continue
      }
      const waiting = line.first as Waiting<Request, Result>
      filled += share(waiting.request)
      if (filled > 1 && batch.length > 0) break
      batch.push(waiting)
      if (mayConflict(waiting.request)) line.heldBy = batch
      line.underWay++
      line.first = waiting.next
      waiting.next = undefined
      lines.delete(line)
      if (line.first) lines.add(line)
      else line.last = undefined
    }
    return batch
  }

  async #complete(
    pool: Pool<Request, Result>,
    batch: readonly Waiting<Request, Result>[],
  ): Promise<void> {
    if (batch.length === 0) return
    pool.running++
    const conflicting = await this.#run(batch, pool === this.#shared)
    pool.running--
    for (const waiting of conflicting.reverse()) {
      const { line } = waiting
      waiting.next = line.first
      line.first = waiting
      line.last ??= waiting
    }
    for (const { line } of batch) {
      if (line.heldBy === batch) line.heldBy = undefined
      if (line.ownCommit === batch) line.ownCommit = undefined
      line.underWay--
      if (line.first) this.#poolFor(line)?.ready.add(line)
      else if (line.underWay === 0) this.#lines.delete(line.tenant)
    }
    this.#schedule()
  }

  /**
   * A batch that fails is split, so that one bad request fails alone. Returns the requests that are
   * to be made again, now that a tenant has been set apart, and settles the rest.
   */
  async #run(
    batch: readonly Waiting<Request, Result>[],
    isShared: boolean,
  ): Promise<Waiting<Request, Result>[]> {
    const { run, share, mayConflict } = this.#options
    const requests = batch.map(({ request }) => request)
    // A large request is known beforehand, and says nothing of its tenant's other requests.
    const isLarge = batch.length === 1 && share(requests[0] as Request) >= 1
    const isMixed = batch.some(({ line }) => line !== batch[0]?.line)
    try {
      const results = await run(requests, {
        maxConflicts: isShared ? SHARED_CONFLICTS : undefined,
        charge: (tenant, steps) => {
          if (steps >= HEAVY_STEPS && !isLarge) this.#setApart(tenant)
        },
        check: isMixed ? this.#check : undefined,
      })
      for (const [index, { resolve }] of batch.entries()) resolve(results[index] as Result)
      return []
    } catch (error) {
      if (error instanceof TooHeavyToShare) return [...batch]
      const tenants = [...groupBy(batch, ({ line }) => line).values()]
      if (isShared && tenants.length === 1 && hasCode(error, 'TRANSACTION_CONFLICT')) {
        this.#setApart((batch[0] as Waiting<Request, Result>).line.tenant)
        return [...batch]
      }
      // In an outage, the halves would fail too, or repeat a batch that may have committed.
      if (batch.length === 1 || isOutage(error)) {
        for (const { reject } of batch) reject(error)
        return []
      }
      const [front, back] = halves(tenants.length > 1 ? tenants : batch.map((one) => [one]))
      const first = this.#run(front, isShared)
      if (tenants.length === 1 && requests.some(mayConflict)) await first
      return (await Promise.all([first, this.#run(back, isShared)])).flat()
    }
  }

  readonly #check = (tenant: string, steps: number): void => {
    if (steps < HEAVY_STEPS / 2) return
    this.#setApart(tenant)
    throw new TooHeavyToShare()
  }

  #setApart(tenant: string): void {
    this.#setApartAt.set(tenant, this.#options.clock.now())
  }
}

function newLine<Request, Result>(tenant: string): Line<Request, Result> {
  return {
    tenant,
    first: undefined,
    last: undefined,
    underWay: 0,
    heldBy: undefined,
    ownCommit: undefined,
  }
}

function halves<T>(groups: readonly T[][]): [T[], T[]] {
  const middle = groups.length >> 1
  return [groups.slice(0, middle).flat(), groups.slice(middle).flat()]
}
