import { batched } from '../../base/collections.js'
import { QuickError } from '../../base/errors.js'
import { decodeJson } from '../../base/json.js'
import { asBuffer, decode, records } from '../../base/records.js'
import { showCount } from '../../base/show.js'
import type { TenantBody, TenantScope } from '../../tenant/tenant-scope.js'
import type { Item } from '../../zone/item.js'
import { FlowKeys, type NodeRef } from './keys.js'
import { END_STATUSES, nodeOf, readJoin } from './node.js'

/** With results of the largest size, a page is about 3 MB. */
const PARENTS_PER_PAGE = 100

/** How one of an item's parents ended. Only a node with `always` sees any but `completed`. */
export interface ParentResult {
  /** The node's name. A child of a fan-out is named by its index. */
  readonly name: string
  readonly id: string
  readonly status: 'completed' | 'dead' | 'discarded' | 'cancelled' | 'expired'
  /** What its handler returned. */
  readonly value: unknown
  /** The message of its last error, if it had one and did not complete. */
  readonly error: string | undefined
}

/** Iterating gives every parent, in the order in which they were listed, and reads 100 at a time. */
export interface FlowParents extends AsyncIterable<ParentResult> {
  readonly count: number
  /** What each parent returned, by name. With over 100 parents, reading this throws: iterate. */
  readonly values: Readonly<Record<string, unknown>>
}

/** What flows add to a handler's context. */
export interface FlowContext {
  /** Set if the item has parents in a flow, or is the `afterAll` step of a fan-out. */
  readonly parents?: FlowParents
}

type Read = <T>(body: TenantBody<T>) => Promise<T>

export function parentsFor(item: Item, read: Read): Promise<FlowContext> | undefined {
  const node = nodeOf(item)
  if (!node?.hasJoin) return undefined
  const { place } = node
  return read(async (scope) => {
    const { parents } = (await readJoin(scope, place)) ?? missing()
    const isOnePage = parents.length <= PARENTS_PER_PAGE
    const all = isOnePage ? await readEnds(scope, place.flow, parents) : undefined
    return { parents: parentsOf(parents, all, read, place) }
  })
}

/**
 * Only plain data is enumerable here, because the enumerable fields are sent to an isolated
 * handler.
 */
function parentsOf(
  nodes: readonly number[],
  all: readonly ParentResult[] | undefined,
  read: Read,
  { flow }: NodeRef,
): FlowParents {
  const count = nodes.length
  if (all) {
    const values = Object.fromEntries(all.map(({ name, value }) => [name, value]))
    return {
      count,
      values,
      async *[Symbol.asyncIterator]() {
        yield* all
      },
    }
  }
  const paged: FlowParents = {
    count,
    get values(): never {
      throw new QuickError(
        'INVALID_ARGUMENT',
        `parents.values holds up to ${PARENTS_PER_PAGE} results, and this item has ${showCount(count)} parents. ` +
          'Use for await (const parent of parents)',
      )
    },
    async *[Symbol.asyncIterator]() {
      for (const page of batched(nodes, PARENTS_PER_PAGE, () => 1))
        yield* await read((scope) => readEnds(scope, flow, page))
    },
  }
  return Object.defineProperty(paged, 'values', { enumerable: false })
}

function readEnds(
  { tx, keys }: TenantScope,
  flow: string,
  nodes: readonly number[],
): Promise<ParentResult[]> {
  const flowKeys = new FlowKeys(keys)
  return Promise.all(
    nodes.map(async (node) => {
      const end = decode(records.FlowEnd, await tx.get(flowKeys.end({ flow, node }))) ?? missing()
      return {
        name: end.name,
        id: end.id,
        status: END_STATUSES[end.status] ?? missing(),
        value: decodeJson(asBuffer(end.value)),
        error: end.error || undefined,
      }
    }),
  )
}

/**
 * `INVALID_PAYLOAD`, because no retry would help. If the item was cancelled meanwhile, its outcome
 * changes nothing.
 */
function missing(): never {
  throw new QuickError(
    'INVALID_PAYLOAD',
    "The results of the item's parents are missing: it was cancelled, or its flow is damaged",
  )
}
