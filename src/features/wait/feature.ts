// Under each signal name are two lines, of which one is empty: signals that no item has claimed,
// and items that wait. Each side reads the other's line, so neither can slip past the other.

import { options } from '../../base/checks.js'
import { groupBy } from '../../base/collections.js'
import { type Duration, duration } from '../../base/duration.js'
import { decodeJson, encodeJson } from '../../base/json.js'
import { asBuffer, decode, encode, records } from '../../base/records.js'
import { show } from '../../base/show.js'
import { EMPTY, type Subspace } from '../../store/keys.js'
import type { Row } from '../../store/store.js'
import type { TenantBody, TenantScope } from '../../tenant/tenant-scope.js'
import { type Alarm, clearAlarm, hasAlarm } from '../../zone/alarm.js'
import type { Item, StoredItem } from '../../zone/item.js'
import { findWaiting, replaceWaiting, vestingAnew } from '../blocking.js'
import { CLOCK_MARGIN, FEATURE, type Feature, setAlarms, withTraits } from '../feature.js'
import {
  concludeSnooze,
  resumedFrom,
  type SnoozeTrait,
  STATE_BYTES,
  signalName,
  snoozeOf,
} from './snooze.js'

export interface SignalOptions {
  /** How long the signal is kept, if no item is waiting for it. The default is 7 days. */
  readonly keepFor?: Duration
}

const UNCLAIMED = 0
const WAITERS = 1
const WAITS_BY_ID = 2
const DEFAULT_KEEP = 7 * 86_400_000
const signalOptions = options({ keepFor: duration(1) })

/** Checks a signal, and returns what sends it. That says whether an item was waiting. */
export function prepareSignal(
  name: string,
  payload: unknown,
  given?: SignalOptions,
): TenantBody<boolean> {
  signalName(name, 'name')
  const bytes = encodeJson(payload, 'payload', STATE_BYTES)
  const { keepFor = DEFAULT_KEEP } = signalOptions(given, 'options')
  return async (scope) => {
    const waiter = await takeWaiter(scope, name)
    if (waiter) deliver(scope, waiter, bytes)
    else await keep(scope, name, bytes, scope.now + keepFor)
    return waiter !== undefined
  }
}

export const snoozesAndSignals: Feature = {
  id: FEATURE.signals,
  conclude: concludeSnooze,
  contextFor: resumedFrom,

  async onChanges(scope, changes) {
    await Promise.all(
      changes.filter(({ item }) => snoozeOf(item)).map(({ item }) => stopWaiting(scope, item.id)),
    )
    const beginning = changes
      .filter(({ kind, item }) => kind === 'requeued' && isWaiting(item))
      .map(({ item }) => item)
    await Promise.all(
      Array.from(groupBy(beginning, (item) => snoozeOf(item)?.signal).values(), async (items) => {
        for (const item of items) await beginWait(scope, item)
      }),
    )
  },

  async onAlarms(scope, alarms) {
    for (const { name } of alarms)
      scope.tx.clear(spaceOf(scope).key(UNCLAIMED, ...JSON.parse(name)))
  },

  async describe(scope, item) {
    const trait = snoozeOf(item)
    if (trait === undefined) return undefined
    const { state, signal } = trait
    const isAsleep = item.vestsAt === trait.until && item.vestsAt > scope.now
    const waitingFor = isAsleep && isWaiting(item) ? signal : undefined
    return {
      facts: { snooze: { state: decodeJson(asBuffer(state)), ...(waitingFor && { waitingFor }) } },
      obstacle: waitingFor
        ? `it waits for the signal ${show(signal)}`
        : isAsleep
          ? 'its handler has snoozed it'
          : undefined,
    }
  },

  async auditItem(scope, item) {
    if (!isWaiting(item) || item.vestsAt <= scope.now + CLOCK_MARGIN) return undefined
    return (await scope.tx.get(waiterKey(scope, item)))
      ? undefined
      : `Item ${item.id} is not among those that wait for its signal`
  },

  async auditRow(scope, [key, value]) {
    const [line, ...parts] = spaceOf(scope).parts(key)
    if (line !== UNCLAIMED) {
      return (await findWaiting(scope.jobs, String(parts.at(-1))))
        ? undefined
        : `Item ${parts.at(-1)} waits for a signal, but does not exist`
    }
    const hasEnd = await hasAlarm(scope.jobs, alarmOf(scope, [key, value]))
    return hasEnd ? undefined : `A signal ${show(parts[0])} has no alarm to remove it`
  },
}

/** Whether it stands where its wait put it. A retry after the timeout does not wait again. */
function isWaiting(item: Item): boolean {
  const trait = snoozeOf(item)
  return Boolean(trait?.signal && !trait.received && item.vestsAt === trait.until)
}

async function beginWait(scope: TenantScope, item: Item): Promise<void> {
  const name = snoozeOf(item)?.signal as string
  const [row] = (await scope.tx.getRange(spaceOf(scope).range(UNCLAIMED, name), { limit: 1 })).rows
  if (row === undefined) {
    scope.tx.set(waiterKey(scope, item), EMPTY)
    scope.tx.set(
      waitOfKey(scope, item.id),
      waiterKey(scope, item).subarray(spaceOf(scope).prefix.length),
    )
    return
  }
  const stored = await findWaiting(scope.jobs, item.id)
  if (typeof stored !== 'object') return
  scope.tx.clear(row[0])
  await clearAlarm(scope.jobs, alarmOf(scope, row))
  deliver(scope, stored, decode(records.Signal, row[1])?.payload ?? EMPTY)
}

async function stopWaiting(scope: TenantScope, id: string): Promise<void> {
  const waiter = await scope.tx.get(waitOfKey(scope, id))
  if (waiter === undefined) return
  scope.tx.clear(waitOfKey(scope, id))
  scope.tx.clear(Buffer.concat([spaceOf(scope).prefix, waiter]))
}

/** The item that has waited longest. One that has been taken since its timeout is passed over. */
async function takeWaiter(scope: TenantScope, name: string): Promise<StoredItem | undefined> {
  for (;;) {
    const [row] = (await scope.tx.getRange(spaceOf(scope).range(WAITERS, name), { limit: 1 })).rows
    if (row === undefined) return undefined
    const id = String(spaceOf(scope).parts(row[0]).at(-1))
    scope.tx.clear(row[0])
    scope.tx.clear(waitOfKey(scope, id))
    const item = await findWaiting(scope.jobs, id)
    if (typeof item === 'object' && isWaiting(item)) return item
  }
}

function deliver(scope: TenantScope, item: StoredItem, payload: Uint8Array): void {
  const vestsAt = Math.min(item.vestsAt, scope.now)
  const snooze = { ...snoozeOf(item), until: vestsAt, received: true, payload }
  replaceWaiting(scope, item, withTraits(vestingAnew(item, vestsAt), { snooze }))
}

async function keep(
  scope: TenantScope,
  name: string,
  payload: Buffer,
  expiresAt: number,
): Promise<void> {
  const key = spaceOf(scope).key(UNCLAIMED, name, scope.now, scope.cluster.uids.next())
  const value = encode(records.Signal, { payload, expiresAt })
  scope.tx.set(key, value)
  await setAlarms(scope, [alarmOf(scope, [key, value])])
}

function alarmOf(scope: TenantScope, [key, value]: Row): Alarm {
  const at = decode(records.Signal, value)?.expiresAt ?? 0
  return { at, owner: FEATURE.signals, name: JSON.stringify(spaceOf(scope).parts(key).slice(1)) }
}

function waiterKey(scope: TenantScope, item: Item): Buffer {
  const { signal, since } = snoozeOf(item) as SnoozeTrait
  return spaceOf(scope).key(WAITERS, signal, since, item.id)
}

/** Leads from an item to its place in a line, which its record forgets when it snoozes again. */
function waitOfKey(scope: TenantScope, id: string): Buffer {
  return spaceOf(scope).key(WAITS_BY_ID, id)
}

function spaceOf({ keys }: TenantScope): Subspace {
  return keys.feature(FEATURE.signals)
}
