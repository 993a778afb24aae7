import type { Check } from '../base/checks.js'
import type { Clock } from '../base/clock.js'
import { groupBy } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import { isDirective } from '../job/directive.js'
import type { Database } from '../store/database.js'
import type { Row } from '../store/store.js'
import type {
  AdmissionPlan,
  Description,
  FeatureHooks,
  Return,
  Suspension,
} from '../tenant/feature-hooks.js'
import type { FeatureOptions, JobInfo } from '../tenant/item-origin.js'
import type { TenantKeys } from '../tenant/tenant-keys.js'
import type { TenantBody, TenantScope } from '../tenant/tenant-scope.js'
import { hasDamagedRecord } from '../zone/dead.js'
import type { Item } from '../zone/item.js'
import { COMPLETE, type Outcome } from '../zone/outcome.js'
import type { Alarm } from '../zone/zone-keys.js'
import type { Feature } from './feature.js'

const ROWS_REPAIRED = 500
const NONE: readonly Feature[] = []

/**
 * Passes each call of the core on to a connection's features, in their order. The core asks only
 * about items that have traits.
 */
export class FeatureSet implements FeatureHooks<TenantScope> {
  readonly all: readonly Feature[]
  readonly options: Readonly<Record<string, Check<unknown>>>
  readonly #optionNames: readonly string[]

  constructor(features: readonly Feature[]) {
    if (new Set(features.map(({ id }) => id)).size < features.length)
      throw new Error('Two features have the same id, and so would share their keys')
    this.all = features
    this.options = Object.assign({}, ...features.map(({ options }) => options))
    this.#optionNames = Object.keys(this.options)
  }

  tag(item: Item, options: FeatureOptions, job: JobInfo): Item {
    if (!job.featureOptions && !this.#optionNames.some((name) => name in options)) return item
    return this.all.reduce((tagged, feature) => feature.tag?.(tagged, options, job) ?? tagged, item)
  }

  async admit(scope: TenantScope, given: readonly Item[]): Promise<AdmissionPlan> {
    const items: (Item | string)[] = [...given]
    const plans: AdmissionPlan[] = []
    let places = [...given.keys()].filter((place) => given[place]?.record.traits)
    for (const feature of this.all) {
      if (feature.admit === undefined) continue
      places = places.filter((place) => typeof items[place] !== 'string')
      const plan = await feature.admit(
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

  merge(kept: Item, absorbed: Item): Item {
    return this.all.reduce((item, feature) => feature.merge?.(item, absorbed) ?? item, kept)
  }

  async onRewrite(scope: TenantScope, before: Item, after: Item): Promise<void> {
    for (const feature of this.all) await feature.onRewrite?.(scope, before, after)
  }

  suspension(item: Item): Suspension | undefined {
    let suspension: Suspension | undefined
    for (const feature of this.#featuresFor(item)) suspension ??= feature.suspension?.(item)
    return suspension
  }

  async revive(scope: TenantScope, dead: Item): Promise<Item> {
    let item = dead
    for (const feature of this.#featuresFor(item))
      item = (await feature.revive?.(scope, item)) ?? item
    return item
  }

  skip(item: Item, clock: Clock): Outcome | undefined {
    let outcome: Outcome | undefined
    for (const feature of this.#featuresFor(item))
      outcome ??= feature.skip?.(item, clock.now(), this)
    return outcome
  }

  contextFor(item: Item, read: <T>(body: TenantBody<T>) => Promise<T>): object | Promise<object> {
    const parts = this.all.map((feature) => feature.contextFor?.(item, read))
    const merged = (all: readonly unknown[]): object => Object.assign({}, ...all)
    return parts.some((part) => part instanceof Promise)
      ? Promise.all(parts).then(merged)
      : merged(parts)
  }

  wantsResult(item: Item): boolean {
    return this.#featuresFor(item).some((feature) => feature.wantsResult?.(item))
  }

  conclude(returned: Return): Outcome | Promise<Outcome> {
    return this.#concludeFrom(0, COMPLETE, returned)
  }

  /** It waits only for a feature that returns a promise, since a wait costs more than most hooks do. */
  #concludeFrom(first: number, given: Outcome, returned: Return): Outcome | Promise<Outcome> {
    let outcome = given
    for (let place = first; place < this.all.length; place++) {
      const next = this.all[place]?.conclude?.(outcome, returned) ?? outcome
      if (next instanceof Promise)
        return next.then((later) => this.#concludeFrom(place + 1, later, returned))
      outcome = next
    }
    if (outcome !== COMPLETE || !isDirective(returned.value)) return outcome
    throw new QuickError(
      'INVALID_ARGUMENT',
      `The handler returned ${returned.value['~quick']}(), which this kind of item does not support`,
    )
  }

  /**
   * Loops because one change can cause others, as when cancelling an item cancels its dependants.
   */
  async react(scope: TenantScope): Promise<void> {
    while (scope.changes.length > 0) {
      const all = scope.changes.splice(0)
      const changes = all.filter(({ item }) => item.record.traits)
      if (changes.length > 0)
        for (const feature of this.all) await feature.onChanges?.(scope, changes)
      if (all.some(({ item }) => item.indexed && hasDamagedRecord(item)))
        await this.#repairAfterDamage(scope)
    }
  }

  async onAlarms(scope: TenantScope, alarms: readonly Alarm[]): Promise<void> {
    for (const [owner, own] of groupBy(alarms, ({ owner }) => owner))
      await this.#withId(owner)?.onAlarms?.(scope, own)
  }

  async readCounter(scope: TenantScope, name: string): Promise<Map<string, number>> {
    const read = this.all.find(({ counters }) => counters?.[name])?.counters?.[name]
    return read?.(scope) ?? new Map()
  }

  async inventory(db: Database, keys: TenantKeys): Promise<Record<string, number>> {
    return Object.assign({}, ...(await answers(this.all, (each) => each.inventory?.(db, keys))))
  }

  describe(scope: TenantScope, item: Item): Promise<Description[]> {
    return answers(this.#featuresFor(item), ({ why }) => why?.describe?.(scope, item))
  }

  explainOutlook(scope: TenantScope, item: Item): string[] {
    return this.#featuresFor(item).flatMap(({ why }) => why?.outlook?.(scope, item) ?? [])
  }

  explainEnded(scope: TenantScope, id: string): Promise<string[]> {
    return answers(this.all, ({ why }) => why?.ended?.(scope, id))
  }

  explainTenant(scope: TenantScope, isIdle: boolean): Promise<string[]> {
    return answers(this.all, ({ why }) => why?.tenant?.(scope, isIdle))
  }

  owns(scope: TenantScope, key: Buffer): boolean {
    return this.#ownerOf(scope, key) !== undefined
  }

  verifyItem(scope: TenantScope, item: Item): Promise<string[]> {
    return answers(this.all, ({ verify }) => verify?.item?.(scope, item))
  }

  async verifyRow(scope: TenantScope, row: Row): Promise<string | undefined> {
    return this.#ownerOf(scope, row[0])?.verify?.row?.(scope, row)
  }

  /** Repairs the rows that fail their feature's check, if the feature has a `repair`. */
  async repair(scope: TenantScope, rows: readonly Row[]): Promise<void> {
    const faults = await Promise.all(rows.map((row) => this.verifyRow(scope, row)))
    for (const row of rows.filter((_, index) => faults[index]))
      await this.#ownerOf(scope, row[0])?.verify?.repair?.(scope, row)
  }

  /**
   * A damaged item no longer says which feature keys it held, so this checks the first
   * `ROWS_REPAIRED` keys of each feature. In a large tenant, the rest is left to `verify`.
   */
  async #repairAfterDamage(scope: TenantScope): Promise<void> {
    for (const feature of this.all.filter(({ verify }) => verify?.repair)) {
      const { rows } = await scope.tx.getRange(scope.keys.feature(feature.id).range(), {
        limit: ROWS_REPAIRED,
        snapshot: true,
      })
      await this.repair(scope, rows)
    }
  }

  #ownerOf({ keys }: TenantScope, key: Buffer): Feature | undefined {
    return this.#withId(keys.features.parts(key)[0])
  }

  #withId(id: unknown): Feature | undefined {
    return this.all.find((feature) => feature.id === id)
  }

  #featuresFor({ record }: Item): readonly Feature[] {
    return record.traits ? this.all : NONE
  }
}

/** Asks the features all at once, and leaves out those that have nothing to say. */
async function answers<T>(
  features: readonly Feature[],
  ask: (feature: Feature) => Promise<T | undefined> | undefined,
): Promise<T[]> {
  const all: (T | undefined)[] = await Promise.all(features.map(ask))
  return all.filter((answer) => answer !== undefined)
}
