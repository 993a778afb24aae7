// A reminder says when to look for the expired leases of some tenants. It stands for all the compact
// leases that one transaction made, so that none of them needs a turn, or a visit after its end.
// Reminders do no harm: one that is early, doubled or out of date costs only a look.

import { type Random, randomToken } from '../base/random.js'
import { decode, encode, records } from '../base/records.js'
import { readAll } from '../store/paging.js'
import type { Row, Transaction } from '../store/store.js'
import type { TopLevelKeys } from './top-level-keys.js'

export interface Reminder {
  readonly key: Buffer
  readonly dueAt: number
  readonly tenants: readonly string[]
}

export function writeReminder(
  tx: Transaction,
  keys: TopLevelKeys,
  { dueAt, tenants }: Omit<Reminder, 'key'>,
  random: Random,
): Reminder {
  const key = keys.reminder(Math.ceil(dueAt), randomToken(random))
  tx.set(key, encode(records.Reminder, { tenants: [...tenants] }))
  return { key, dueAt, tenants }
}

/** For one tenant. Two for the same time are one key, so those that follow a busy tenant do not pile up. */
export function remindOfTenant(
  tx: Transaction,
  keys: TopLevelKeys,
  tenant: string,
  dueAt: number,
): void {
  tx.set(
    keys.reminder(Math.ceil(dueAt), `@${tenant}`),
    encode(records.Reminder, { tenants: [tenant] }),
  )
}

/** The earliest first. A snapshot read, since every consumer keeps adding to them. */
export async function readReminders(
  tx: Transaction,
  keys: TopLevelKeys,
  limit?: number,
): Promise<Reminder[]> {
  const range = keys.section('reminders')
  const rows =
    limit === undefined
      ? await readAll(tx, range, { snapshot: true })
      : (await tx.getRange(range, { limit, snapshot: true })).rows
  return rows.map((row) => parseReminder(keys, row))
}

/** One that cannot be decoded is due, and has no tenants. */
function parseReminder(keys: TopLevelKeys, [key, value]: Row): Reminder {
  const [, dueAt] = keys.space.parts(key)
  const tenants = decode(records.Reminder, value)?.tenants ?? []
  return { key, dueAt: typeof dueAt === 'number' ? dueAt : 0, tenants }
}
