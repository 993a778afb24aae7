import type { Check } from '../base/checks.js'
import type { Clock } from '../base/clock.js'
import { groupBy } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import type { Row } from '../store/store.js'
import type { TenantBody, TenantScope } from '../tenant/tenant-scope.js'
import type { Alarm } from '../zone/alarm.js'
import { hasLostItsRecord } from '../zone/dead.js'
import type { Item } from '../zone/item.js'
import { COMPLETE, type Outcome } from '../zone/outcome.js'
import {
  type AdmissionPlan,
  type Description,
  type Feature,
  isDirective,
  type JobFacts,
  type Return,
} from './feature.js'

const ROWS_MENDED = 500

/** A connection's features, as one. The core asks it only about items that have traits. */
export class FeatureSet {
  readonly all: readonly Feature[]
  readonly options: Readonly<Record<string, Check<unknown>>>
  readonly #optionNames: readonly string[]

  constructor(features: readonly Feature[]) {
    this.all = features
    this.options = Object.assign({}, ...features.map(({ options }) => options))
    this.#optionNames = Object.keys(this.options)
  }

  tag(item: Item, options: Readonly<Record<string, unknown>>, job: JobFacts): Item {
    if (job.keep === undefined && !this.#optionNames.some((name) => name in options)) return item
    return this.all.reduce((tagged, feature) => feature.tag?.(tagged, options, job) ?? tagged, item)
  }

  async admit(scope: TenantScope, given: readonly Item[]): Promise<AdmissionPlan> {
    const items: (Item | string)[] = [...given]
    const plans: AdmissionPlan[] = []
    for (const feature of this.all) {
      const places = [...items.keys()].filter((place) => Object(items[place]).record?.traits)
      const plan = await feature.admit?.(
        scope,
        places.map((place) => items[place] as Item),
      )
      if (plan === undefined) continue
      for (const [index, place] of places.entries())
        items[place] = plan.items[index] as Item | string
      plans.push(plan)
    }
    return {
      items,
      async write() {
        for (const plan of plans) await plan.write()
      },
    }
  }

  async revive(scope: TenantScope, dead: Item): Promise<Item> {
    let item = dead
    for (const feature of this.#for(item)) item = (await feature.revive?.(scope, item)) ?? item
    return item
  }

  skip(item: Item, clock: Clock): Outcome | undefined {
    let outcome: Outcome | undefined
    for (const feature of this.#for(item)) outcome ??= feature.skip?.(item, clock.now())
    return outcome
  }

  async contextFor(item: Item, read: <T>(body: TenantBody<T>) => Promise<T>): Promise<object> {
    return Object.assign(
      {},
      ...(await Promise.all(this.all.map((feature) => feature.contextFor?.(item, read)))),
    )
  }

  async conclude(returned: Return): Promise<Outcome> {
    let outcome = COMPLETE
    for (const feature of this.all)
      outcome = (await feature.conclude?.(outcome, returned)) ?? outcome
    if (outcome !== COMPLETE || !isDirective(returned.value)) return outcome
    throw new QuickError(
      'INVALID_ARGUMENT',
      `The handler returned ${returned.value['~quick']}(), which this kind of item does not support`,
    )
  }

  /** One change can lead to others, as when a cancelled item takes its dependants along. */
  async react(scope: TenantScope): Promise<void> {
    while (scope.changes.length > 0) {
      const all = scope.changes.splice(0)
      const changes = all.filter(({ item }) => item.record.traits)
      if (changes.length > 0)
        for (const feature of this.all) await feature.onChanges?.(scope, changes)
      if (all.some(({ item }) => item.indexed && hasLostItsRecord(item))) await this.#mend(scope)
    }
  }

  async ring(scope: TenantScope, alarms: readonly Alarm[]): Promise<void> {
    for (const [owner, own] of groupBy(alarms, ({ owner }) => owner))
      await this.withId(owner)?.onAlarms?.(scope, own)
  }

  async describe(scope: TenantScope, item: Item): Promise<Description[]> {
    const descriptions = await Promise.all(
      this.#for(item).map((feature) => feature.describe?.(scope, item)),
    )
    return descriptions.filter((description) => description !== undefined)
  }

  /** Mends those of the features' keys that are at fault, where a feature knows how. */
  async repair(scope: TenantScope, rows: readonly Row[]): Promise<void> {
    const owners = rows.map(([key]) => this.withId(scope.keys.features.parts(key)[0]))
    const faults = await Promise.all(
      rows.map((row, index) => owners[index]?.auditRow?.(scope, row)),
    )
    for (const [index, row] of rows.entries())
      if (faults[index]) await owners[index]?.repairRow?.(scope, row)
  }

  withId(id: unknown): Feature | undefined {
    return this.all.find((feature) => feature.id === id)
  }

  /** A damaged item no longer says which keys it held. In a large tenant, the rest is left to `verify`. */
  async #mend(scope: TenantScope): Promise<void> {
    for (const feature of this.all.filter(({ repairRow }) => repairRow)) {
      const { rows } = await scope.tx.getRange(scope.keys.feature(feature.id).range(), {
        limit: ROWS_MENDED,
        snapshot: true,
      })
      await this.repair(scope, rows)
    }
  }

  #for({ record }: Item): readonly Feature[] {
    return record.traits ? this.all : NONE
  }
}

const NONE: readonly Feature[] = []
