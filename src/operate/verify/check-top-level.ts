import { EMPTY } from '../../store/keys.js'
import type { Row, Transaction } from '../../store/store.js'
import { BLANK_POINTER } from '../../top-level/pointer.js'
import { SECTION, type TopLevelKeys } from '../../top-level/top-level-keys.js'
import type { TopLevelQueue } from '../../top-level/top-level-queue.js'
import { without } from '../../top-level/turn.js'
import type { Finding } from './check-zone-rows.js'

/** Checks one row of the top-level queue against the others. */
export async function auditTopLevelRow(
  tx: Transaction,
  queue: TopLevelQueue,
  row: Row,
): Promise<Finding[]> {
  const { keys } = queue
  const [key] = row
  const section = keys.space.parts(key)[0]
  // A note may outlive its pointer: the next visit removes it.
  if (section === SECTION.signals || section === SECTION.notes) return []
  // So may a reminder, and a sweep removes even a damaged one. Its tenants' checks find what that loses.
  if (section === SECTION.reminders) return []
  const tenant = keys.tenantIn(key)
  if (tenant !== undefined && isPointerRecord(keys, key)) return auditPointer(tx, queue, tenant)

  const pointer = tenant === undefined ? undefined : await queue.readPointer(tx, tenant)
  const orphaned = (what: string): Finding[] => [
    { kind: 'orphaned-key', message: `${what} has no pointer` },
  ]
  switch (section) {
    case SECTION.pointers:
      return keys.partIn(key) <= (pointer?.moreParts ?? -1) ? [] : orphaned('A part of a pointer')
    case SECTION.index:
      return pointer ? [] : orphaned('An entry in the pointer index')
    case SECTION.held:
      return pointer?.held ? [] : orphaned('An entry in the index of held work')
    case SECTION.turns: {
      const turn = keys.parseTurn(row)
      const isListed = turn && pointer && without([turn], pointer.turns).length === 0
      return isListed ? [] : orphaned('A turn in the top-level queue')
    }
    default:
      return orphaned(`The key ${key.toString('hex')}`)
  }
}

/**
 * Clears a key in the pointer index, the index of held work or the turns, if no pointer accounts
 * for it.
 */
export async function clearIfOrphaned(
  tx: Transaction,
  queue: TopLevelQueue,
  key: Buffer,
): Promise<void> {
  const section = queue.keys.space.parts(key)[0]
  const isDerived = [SECTION.index, SECTION.held, SECTION.turns].some((each) => each === section)
  if (!isDerived && !(section === SECTION.pointers && queue.keys.partIn(key) > 0)) return
  if ((await auditTopLevelRow(tx, queue, [key, EMPTY])).length > 0) tx.clear(key)
}

async function auditPointer(
  tx: Transaction,
  queue: TopLevelQueue,
  tenant: string,
): Promise<Finding[]> {
  const pointer = (await queue.readPointer(tx, tenant)) ?? BLANK_POINTER
  if (pointer === BLANK_POINTER)
    return [{ kind: 'damaged-record', message: 'The pointer cannot be decoded' }]
  const has = async (key: Buffer): Promise<boolean> => (await tx.get(key)) !== undefined
  const [isIndexed, isListedAsHeld, ...hasTurns] = await Promise.all([
    queue.hasPointer(tx, tenant),
    pointer.held && has(queue.keys.held(tenant)),
    ...pointer.turns.map((turn) => has(queue.keys.turn(tenant, turn))),
  ])
  const missingFrom = [
    ...(isIndexed ? [] : ['the pointer index']),
    ...(isListedAsHeld === pointer.held ? [] : ['the index of held work']),
    ...(hasTurns.includes(false) ? ['the top-level queue'] : []),
  ]
  return missingFrom.map((where) => ({
    kind: 'missing-key',
    message: `The pointer is missing from ${where}`,
  }))
}

function isPointerRecord(keys: TopLevelKeys, key: Buffer): boolean {
  return keys.space.parts(key)[0] === SECTION.pointers && keys.partIn(key) === 0
}
