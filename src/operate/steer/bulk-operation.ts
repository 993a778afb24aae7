import { hasCode } from '../../base/errors.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Located } from '../../zone/locate.js'
import type { ItemState } from '../inspect/item-info.js'
import { type Position, type Selection, step } from '../inspect/scan-items.js'
import type { TenantAccess } from '../inspect/tenant-access.js'

const STEP = { items: 1_000, bytes: Number.POSITIVE_INFINITY, inlineBytes: 1_000_000 } as const

export interface SweepPlan {
  readonly states: readonly ItemState[]
  readonly type?: string
  readonly asOf?: number
  /** No more items than this were there to begin with, so producers cannot keep a sweep going. */
  readonly atMost: number
  readonly dryRun?: boolean
  readonly signal?: AbortSignal
  onProgress?(progress: { readonly count: number }): void
}

export interface BulkAction {
  accepts(scope: TenantScope, found: Located, now: number): boolean
  /** `isUnbroken` says that nothing lies between the items, and that they are not contended. */
  apply(scope: TenantScope, found: readonly Located[], isUnbroken: boolean): Promise<void>
}

interface Done {
  readonly count: number
  readonly skipped: number
  readonly next: Position | undefined
}

/** Acts on the items of a selection, a transaction at a time. One that is cut short can be run again. */
export class BulkOperation {
  readonly #tenant: TenantAccess
  readonly #plan: SweepPlan
  readonly #action: BulkAction
  readonly #selection: Selection
  #stepItems: number = STEP.items
  #count = 0
  #skipped = 0
  #isFirstPass = true
  #hasPutOff = false

  constructor(tenant: TenantAccess, plan: SweepPlan, action: BulkAction) {
    this.#tenant = tenant
    this.#plan = plan
    this.#action = action
    this.#selection = {
      states: plan.states,
      type: plan.type,
      now: plan.asOf ?? tenant.route.runtime.clock.now(),
    }
  }

  async run(): Promise<{ count: number; skipped: number }> {
    const { states, dryRun } = this.#plan
    // An item can slip from a state that is yet to be swept into one that has been.
    const mayMiss = states.length > 1 && !dryRun
    await this.#pass()
    this.#isFirstPass = false
    for (let isNeeded = mayMiss || this.#hasPutOff; isNeeded; ) {
      const before = this.#count
      await this.#pass()
      isNeeded = mayMiss && this.#count > before
    }
    return { count: this.#count, skipped: this.#skipped }
  }

  async #pass(): Promise<void> {
    const { states, atMost, signal, onProgress } = this.#plan
    let from: Position | undefined = states[0] && { state: states[0] }
    while (from && this.#count < atMost) {
      signal?.throwIfAborted()
      const { count, skipped, next }: Done = await this.#stepThatFits(from)
      this.#count += count
      this.#skipped += skipped
      if (count > 0) onProgress?.({ count: this.#count })
      from = next
    }
  }

  /** What the features do about an item can be much more than the item. */
  async #stepThatFits(from: Position): Promise<Done> {
    for (;;) {
      let attempts = 0
      const body = (scope: TenantScope): Promise<Done> => this.#step(scope, from, attempts++ > 0)
      try {
        return await (this.#plan.dryRun ? this.#tenant.read(body) : this.#tenant.write(body))
      } catch (error) {
        const isTooMuch = hasCode(
          error,
          'TRANSACTION_TOO_LARGE',
          'TRANSACTION_TOO_SLOW',
          'TRANSACTION_CONFLICT',
        )
        if (!isTooMuch || this.#stepItems === 1) throw error
        this.#stepItems = Math.ceil(this.#stepItems / 4)
      }
    }
  }

  async #step(scope: TenantScope, from: Position, isRetry: boolean): Promise<Done> {
    const items = Math.min(this.#stepItems, this.#plan.atMost)
    const { found, next } = await step(scope.jobs, this.#selection, from, { ...STEP, items })
    // Consumers win at the front of the order. Clear what lies behind it, and come back.
    if (isRetry && this.#isFirstPass && from.state === 'ready' && !this.#plan.dryRun) {
      this.#hasPutOff = true
      return { count: 0, skipped: 0, next }
    }
    const old = found.filter((each) => isStillSelected(each, this.#selection, scope.now))
    const accepted = old.filter((each) => this.#action.accepts(scope, each, this.#selection.now))
    const chosen = accepted.slice(0, this.#plan.atMost - this.#count)
    if (!this.#plan.dryRun && chosen.length > 0)
      await this.#action.apply(scope, chosen, chosen.length === found.length && !isRetry)
    return { count: chosen.length, skipped: old.length - accepted.length, next }
  }
}

/** The walk tells ready from delayed by the selection's time, so it also finds what has vested since. */
function isStillSelected(found: Located, selection: Selection, now: number): boolean {
  const isReady = found.where === 'order' && found.item.vestsAt <= now
  return arrivedAt(found) <= selection.now && (!isReady || selection.states.includes('ready'))
}

/** An item that has failed came back from a lease, and may have been running when the others were counted. */
function arrivedAt(found: Located): number {
  if (found.where === 'dead') return found.item.diedAt
  const { enqueuedAt, failures } = found.item.record
  return Math.max(enqueuedAt, failures.at(-1)?.at ?? 0)
}
