import { integer, invalid, oneOf, options } from '../../base/checks.js'
import { sum } from '../../base/collections.js'
import { LIMITS } from '../../base/limits.js'
import { type JobType, nameOfType } from '../../job/job-type.js'
import type { TenantScope } from '../../tenant/tenant-scope.js'
import type { Allowance } from '../../zone/head.js'
import { describeItem, ITEM_STATES, type ItemInfo, type ItemState } from './item-info.js'
import { type Position, payloadBytes, positionOf, type Selection, scanItems } from './scan-items.js'
import type { TenantAccess } from './tenant-access.js'

export interface PeekOptions {
  /** The default is 100. */
  readonly limit?: number
  /** By default, leased items come first, then ready, delayed, blocked and dead ones. */
  readonly state?: ItemState
  readonly type?: JobType
  /** The `cursor` of the last item of the page before, which need not exist any more. */
  readonly after?: string
}

export interface PeekedItem extends ItemInfo {
  readonly cursor: string
}

/** A page ends early once its payloads reach this size. */
const PAGE_BYTES = 16_000_000

const peekOptions = options({
  limit: integer(1, LIMITS.peekItems),
  state: oneOf(...ITEM_STATES),
  type: nameOfType,
  after: parseCursor,
})

export async function peekItems(tenant: TenantAccess, given?: PeekOptions): Promise<PeekedItem[]> {
  const { limit = 100, state, type, after } = peekOptions(given, 'options')
  if (state && after && after.state !== state)
    throw invalid('options.after', `the cursor of a ${state} item`, given?.after)
  const selection = {
    states: state ? [state] : ITEM_STATES,
    type,
    now: tenant.route.runtime.clock.now(),
  }
  const page: PeekedItem[] = []
  let bytes = 0
  let from: Position | undefined = after ?? { state: state ?? ITEM_STATES[0] }
  while (from && page.length < limit && bytes < PAGE_BYTES) {
    const [start, room] = [from, { items: limit - page.length, bytes: PAGE_BYTES - bytes }]
    const part: Part = await tenant.read((scope) => readPart(scope, selection, start, room))
    page.push(...part.items)
    bytes += part.bytes
    from = part.next
  }
  return page
}

interface Part {
  readonly items: readonly PeekedItem[]
  readonly bytes: number
  readonly next: Position | undefined
}

/**
 * Reads all the states in one transaction, so that an item which changes state is listed once. Only
 * a search through the dead items needs further transactions.
 */
async function readPart(
  scope: TenantScope,
  selection: Selection,
  from: Position,
  room: Allowance,
): Promise<Part> {
  const { found, next } = await scanItems(scope.jobs, selection, from, room)
  const items = await Promise.all(
    found.map(async (each) => ({
      ...(await describeItem(scope, each, selection.now)),
      cursor: toCursor(positionOf(from.state, each)),
    })),
  )
  const bytes = sum(found, payloadBytes)
  const left = { items: room.items - items.length, bytes: room.bytes - bytes }
  if (next === undefined || next.after || left.items <= 0 || left.bytes <= 0)
    return { items, bytes, next }
  const rest = await readPart(scope, selection, next, left)
  return { items: [...items, ...rest.items], bytes: bytes + rest.bytes, next: rest.next }
}

function toCursor({ state, after }: Position): string {
  return Buffer.from(`${state} ${after?.priority} ${after?.vestsAt} ${after?.name}`).toString(
    'base64url',
  )
}

function parseCursor(value: unknown, name: string): Position {
  const decoded = typeof value === 'string' ? Buffer.from(value, 'base64url').toString() : ''
  const [, word, priority, vestsAt, last] =
    /^(\w+) (-?\d{1,4}) (\d{1,15}) (.{1,256})$/s.exec(decoded) ?? []
  const state = ITEM_STATES.find((each) => each === word)
  if (state === undefined || last === undefined)
    throw invalid(name, 'the cursor of an item that peek gave', value)
  return { state, after: { priority: Number(priority), vestsAt: Number(vestsAt), name: last } }
}
