import { integer, options, withMethods } from '../../base/checks.js'
import type { InFlight } from '../../base/in-flight.js'
import { LIMITS } from '../../base/limits.js'
import type { TypedJob } from '../../job/job-type.js'
import type { Enqueued } from '../../tenant/enqueue/enqueue.js'
import type { JobInfo } from '../../tenant/item-origin.js'
import type { TenantRoute } from '../../tenant/tenant-route.js'
import { readTenant, writeTenant } from '../../tenant/transactions.js'
import { type Backfilled, type BackfillOptions, backfill, type Transact } from './backfill.js'
import { define, scheduleName } from './definition.js'
import { type ScheduleInfo, toInfo } from './info.js'
import { readSchedule, readSchedules, removeSchedule } from './keys.js'
import { changeSchedule, declareSchedule, runScheduleNow } from './operations.js'
import type { ScheduleOptions } from './options.js'
import { paused, resumed } from './transitions.js'

export interface ListSchedulesOptions {
  /** Up to 1,000; the default is 100. A shorter page is the last. */
  readonly limit?: number
  /** The name of the last schedule on the page before. */
  readonly after?: string
}

const jobType = withMethods<JobInfo>('a job type from defineJob()', 'encode', 'handler')
const listOptions = options({ limit: integer(1, LIMITS.peekItems), after: scheduleName })

/**
 * A tenant's schedules. `pause`, `resume`, `runNow` and `backfill` fail with `SCHEDULE_NOT_FOUND`
 * if no schedule has the name.
 */
export class Schedules {
  readonly #route: TenantRoute
  readonly #writes: InFlight

  /** @internal */
  constructor(route: TenantRoute, writes: InFlight) {
    this.#route = route
    this.#writes = writes
  }

  /**
   * Creates or changes a schedule. Declaring the same again changes nothing, so do it at each start.
   * A changed one keeps its pause and its count of runs, and its next time unless its timing is new.
   */
  async declare<Input>(
    name: string,
    job: TypedJob<Input>,
    payload: NoInfer<Input>,
    options: ScheduleOptions,
  ): Promise<ScheduleInfo> {
    const declared = define(scheduleName(name, 'name'), jobType(job, 'job'), payload, options).then(
      (definition) => this.#write((scope) => declareSchedule(scope, name, definition)),
    )
    return toInfo(await this.#writes.track(declared))
  }

  async get(name: string): Promise<ScheduleInfo | undefined> {
    scheduleName(name, 'name')
    const stored = await this.#read((scope) => readSchedule(scope, name))
    return stored && toInfo(stored)
  }

  /** One page, in the order of their names. */
  async list(options?: ListSchedulesOptions): Promise<ScheduleInfo[]> {
    const { limit = 100, after } = listOptions(options, 'options')
    return (await this.#read((scope) => readSchedules(scope, limit, after))).map(toInfo)
  }

  /** Says whether there was such a schedule. Items that it has already enqueued stay, and run. */
  async delete(name: string): Promise<boolean> {
    scheduleName(name, 'name')
    return this.#write(async (scope) => {
      const stored = await readSchedule(scope, name)
      if (stored) await removeSchedule(scope, stored)
      return stored !== undefined
    })
  }

  /** It enqueues nothing until it is resumed. Items that it has already enqueued still run. */
  async pause(name: string): Promise<ScheduleInfo> {
    scheduleName(name, 'name')
    return toInfo(await this.#write((scope) => changeSchedule(scope, name, paused)))
  }

  /** Goes on from now. The occurrences that fell in the pause are left out; `backfill` enqueues them. */
  async resume(name: string): Promise<ScheduleInfo> {
    scheduleName(name, 'name')
    return toInfo(await this.#write((scope) => changeSchedule(scope, name, resumed)))
  }

  /**
   * Enqueues one more run, even if the schedule is paused or finished. If its runs may not overlap
   * and one is queued or running, that one's id is given instead, with `created: false`.
   */
  async runNow(name: string): Promise<Enqueued> {
    scheduleName(name, 'name')
    return this.#write((scope) => runScheduleNow(scope, name))
  }

  /**
   * Enqueues the occurrences in a past range that the schedule has not enqueued yet, oldest first,
   * whatever its start and end. It takes many transactions: if it fails, make the same call again.
   */
  async backfill(name: string, options: BackfillOptions): Promise<Backfilled> {
    const now = this.#route.runtime.clock.now()
    return backfill(
      { read: this.#read, write: this.#write, now },
      scheduleName(name, 'name'),
      options,
    )
  }

  readonly #read: Transact = (body) => this.#route.toRead((home) => readTenant(home, body))

  readonly #write: Transact = (body) =>
    this.#writes.track(this.#route.toWrite((home) => writeTenant(home, body)))
}
