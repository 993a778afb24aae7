import { hasCode, QuickError } from '../base/errors.js'
import { backlogFull } from '../tenant/enqueue/enqueue.js'
import type { Item } from '../zone/item.js'
import type { GuardedStore } from './guarded-store.js'
import { statsOf } from './inspect.js'
import { toExternal } from './item-record.js'
import type { ExternalParts } from './leasing.js'

/**
 * The enqueue of section 6.1: the items first, and then the pointer. Returns the ids that were
 * free.
 */
export async function enqueueInStore(
  { store, pointers }: ExternalParts<unknown>,
  tenant: string,
  items: readonly Item[],
): Promise<string[]> {
  const { maxBacklog } = await pointers.read(tenant, (scope) => scope.settings())
  if (maxBacklog !== undefined && Number.isFinite(maxBacklog))
    await checkRoom(store, tenant, items, maxBacklog)
  const created = await store
    .call((each) => each.insert(tenant, items.map(toExternal)), 'COMMIT_UNKNOWN')
    .catch(async (error: unknown) => {
      if (hasCode(error, 'COMMIT_UNKNOWN')) await pointers.tryAnnounce(tenant, items)
      throw error
    })
  try {
    // Announce even if every id was taken: the producer that took them may have died before this
    // step.
    await pointers.announce(tenant, items)
  } catch (cause) {
    const wasRemoved = await tryToRemove(store, tenant, items)
    throw wasRemoved ? notEnqueued(cause) : leftBehind(cause)
  }
  const { type } = items[0] as Item
  if (created.length > 0)
    pointers.runtime.events.emit('enqueued', { tenant, type, count: created.length })
  return created
}

/** Concurrent producers may together exceed `maxBacklog`. */
async function checkRoom(
  store: GuardedStore<unknown>,
  tenant: string,
  items: readonly Item[],
  maxBacklog: number,
): Promise<void> {
  const { total } = await statsOf(store, tenant)
  const room = Math.max(0, maxBacklog - total)
  // An item whose id is taken adds nothing. Each lookup is a call to the store, so stop once the
  // answer is known.
  let adding = items.length
  let free = items.filter(({ indexed }) => !indexed).length
  for (const { id } of items.filter(({ indexed }) => indexed)) {
    if (adding <= room || free > room) break
    if (await store.call((each) => each.get(tenant, id))) adding--
    else free++
  }
  if (adding > room) throw backlogFull(tenant, total, adding, maxBacklog)
}

/** Returns whether all of the items were removed. An item that has been leased meanwhile stays. */
async function tryToRemove(
  store: GuardedStore<unknown>,
  tenant: string,
  items: readonly Item[],
): Promise<boolean> {
  // Another enqueue of the same id may have found this item, and told its caller that it is queued.
  if (items.some(({ indexed }) => indexed)) return false
  const removals = items.map(({ id, uid }) => ({ id, version: uid, next: undefined }))
  const removed = await store.update(tenant, removals).catch(() => undefined)
  return removed?.size === items.length
}

function notEnqueued(cause: unknown): unknown {
  if (!hasCode(cause, 'COMMIT_UNKNOWN')) return cause
  const message =
    "The queue's store was lost during the enqueue, so the items were removed again. Repeat it"
  return new QuickError('STORE_UNAVAILABLE', message, { cause })
}

function leftBehind(cause: unknown): QuickError {
  return new QuickError(
    'COMMIT_UNKNOWN',
    'The items reached the external store, but their pointer could not be written, so they may or may not run. ' +
      'An enqueue with an id can safely be repeated',
    { cause },
  )
}
