import { hasCode } from '../../base/errors.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Located } from '../../zone/locate.js'
import type { ItemState } from '../inspect/item-info.js'
import { type Position, type Selection, scanItems } from '../inspect/scan-items.js'
import type { TenantAccess } from '../inspect/tenant-access.js'

const STEP = { items: 1_000, bytes: Number.POSITIVE_INFINITY, inlineBytes: 1_000_000 } as const

export interface BulkPlan {
  readonly states: readonly ItemState[]
  readonly type?: string
  readonly asOf?: number
  /**
   * The most items to change: no more than existed at the start, so that producers cannot keep the
   * operation running.
   */
  readonly atMost: number
  readonly dryRun?: boolean
  readonly signal?: AbortSignal
  onProgress?(progress: { readonly count: number }): void
}

export interface BulkAction {
  accepts(scope: TenantScope, found: Located, now: number): boolean
  /**
   * `canClearRange` says that the items are consecutive, and that the transaction is not a retry
   * after contention.
   */
  apply(scope: TenantScope, found: readonly Located[], canClearRange: boolean): Promise<void>
}

interface StepResult {
  readonly count: number
  readonly skipped: number
  readonly next: Position | undefined
}

/**
 * Applies an action to the selected items, one page in each transaction. An operation that was
 * interrupted can be run again.
 */
export class BulkOperation {
  readonly #tenant: TenantAccess
  readonly #plan: BulkPlan
  readonly #action: BulkAction
  readonly #selection: Selection
  #stepItems: number = STEP.items
  #count = 0
  #skipped = 0
  #isFirstPass = true
  #hasDeferredItems = false

  constructor(tenant: TenantAccess, plan: BulkPlan, action: BulkAction) {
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
    // An item can move from a state that is yet to be scanned into one that has been scanned.
    const mayMiss = states.length > 1 && !dryRun
    await this.#pass()
    this.#isFirstPass = false
    for (let isNeeded = mayMiss || this.#hasDeferredItems; isNeeded; ) {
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
      const { count, skipped, next }: StepResult = await this.#stepThatFits(from)
      this.#count += count
      this.#skipped += skipped
      if (count > 0) onProgress?.({ count: this.#count })
      from = next
    }
  }

  /**
   * Shrinks the page until its transaction succeeds, since the features' work for an item can be
   * much larger than the item.
   */
  async #stepThatFits(from: Position): Promise<StepResult> {
    for (;;) {
      let attempts = 0
      const body = (scope: TenantScope): Promise<StepResult> =>
        this.#step(scope, from, attempts++ > 0)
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

  async #step(scope: TenantScope, from: Position, isRetry: boolean): Promise<StepResult> {
    const items = Math.min(this.#stepItems, this.#plan.atMost)
    const { found, next } = await scanItems(scope.jobs, this.#selection, from, { ...STEP, items })
    // Consumers take the first ready items, and win the conflicts over them. Skip this page, and
    // come back to it in the next pass.
    if (isRetry && this.#isFirstPass && from.state === 'ready' && !this.#plan.dryRun) {
      this.#hasDeferredItems = true
      return { count: 0, skipped: 0, next }
    }
    const selected = found.filter((each) => isStillSelected(each, this.#selection, scope.now))
    const accepted = selected.filter((each) =>
      this.#action.accepts(scope, each, this.#selection.now),
    )
    const chosen = accepted.slice(0, this.#plan.atMost - this.#count)
    if (!this.#plan.dryRun && chosen.length > 0)
      await this.#action.apply(scope, chosen, chosen.length === found.length && !isRetry)
    return { count: chosen.length, skipped: selected.length - accepted.length, next }
  }
}

/**
 * The scan tells ready from delayed by `selection.now`, so a scan of delayed items also finds those
 * that have vested since.
 */
function isStillSelected(found: Located, selection: Selection, now: number): boolean {
  const isReady = found.where === 'order' && found.item.vestsAt <= now
  return arrivedAt(found) <= selection.now && (!isReady || selection.states.includes('ready'))
}

/**
 * The last failure counts as an arrival, since the item may have been leased when the waiting items
 * were counted.
 */
function arrivedAt(found: Located): number {
  if (found.where === 'dead') return found.item.diedAt
  const { enqueuedAt, failures } = found.item.record
  return Math.max(enqueuedAt, failures.at(-1)?.at ?? 0)
}
