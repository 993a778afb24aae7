// A turn is a pointer's place in the top-level queue, for one job type. Each type's turns form two
// lists. A tenant that has new work is an *arrival*, and its turn is ordered by vesting time. Once a
// visit leaves ready items behind, the turn joins the *backlog*, which is ordered by worker time used.

import type { records } from '../base/records.js'

/** The turn that any consumer may take: to end expired leases, forget ids or collect the pointer. */
export const CHORES = ''

/** Backlog turns lie before every time, so that they are due even to a consumer of the first release. */
const FIRST_BACKLOG_PLACE = -8e15
/** Larger tags are compressed, so that they stay in order and below zero however far they grow. */
const LARGEST_PLAIN_TAG = 4e15

export interface Turn {
  readonly type: string
  /** For a turn in the backlog, since when it has waited. */
  readonly vestsAt: number
  readonly backlog?: Backlog
}

export interface TenantTurn extends Turn {
  readonly tenant: string
}

export interface Backlog {
  /** The virtual time at which the tenant's next item should start. */
  readonly tag: number
  /** The number in the turn's key, which follows from `tag`. */
  readonly place: number
  readonly weight: number
  /** How long one of these items typically keeps a worker. Zero if that is not known. */
  readonly itemTime: number
}

export function backlogAt(tag: number, weight: number, itemTime: number): Backlog {
  const excess = Math.max(0, Math.log2(tag / LARGEST_PLAIN_TAG))
  const offset = excess > 0 ? LARGEST_PLAIN_TAG * (1 + excess / 1_024) : Math.max(0, tag)
  return { tag, place: FIRST_BACKLOG_PLACE + Math.floor(offset), weight, itemTime }
}

/** The number in the turn's key. */
export function placeOf({ vestsAt, backlog }: Turn): number {
  return backlog?.place ?? vestsAt
}

export function isDue({ vestsAt, backlog }: Turn, now: number): boolean {
  return backlog !== undefined || vestsAt <= now
}

export function toBacklogMessage({
  vestsAt,
  backlog,
}: Turn): records.Backlog.$Properties | undefined {
  return backlog && { ...backlog, since: vestsAt }
}

/** The first release drops `stored` when it rewrites a pointer. The place alone then gives the order. */
export function turnAt(
  type: string,
  place: number,
  stored: records.Backlog.$Properties | null | undefined,
  fallbackSince: number,
): Turn {
  if (place >= 0) return { type, vestsAt: place }
  const { tag, since, weight, itemTime } = stored ?? {}
  const backlog = {
    tag: tag || place - FIRST_BACKLOG_PLACE,
    place,
    weight: weight || 1,
    itemTime: itemTime ?? 0,
  }
  return { type, vestsAt: since || fallbackSince, backlog }
}

/** The turns whose keys are not among those of `others`. */
export function without(turns: readonly Turn[], others: readonly Turn[]): readonly Turn[] {
  if (turns.length === 0 || others.length === 0) return turns
  const places = new Map(others.map((turn) => [turn.type, placeOf(turn)]))
  return turns.filter((turn) => places.get(turn.type) !== placeOf(turn))
}

export interface TurnPlan {
  readonly previous: readonly Turn[]
  /** When each type can next run. Infinity takes it out of the queue. */
  readonly wanted: readonly Turn[]
  /** New places in the backlog, for types that can run now. */
  readonly backlogged?: ReadonlyMap<string, Turn>
  readonly choresAt: number
  readonly now: number
}

/** A turn that is due keeps its place, unless it is given one in the backlog. A new one joins at the back. */
export function nextTurns({ previous, wanted, backlogged, choresAt, now }: TurnPlan): Turn[] {
  const due = new Map(previous.filter((turn) => isDue(turn, now)).map((turn) => [turn.type, turn]))
  const turns = wanted
    .filter(({ vestsAt }) => Number.isFinite(vestsAt))
    .map(
      ({ type, vestsAt }): Turn =>
        vestsAt > now
          ? { type, vestsAt }
          : (backlogged?.get(type) ?? due.get(type) ?? { type, vestsAt: now }),
    )
    .sort((a, b) => a.vestsAt - b.vestsAt)
  if (Number.isFinite(choresAt)) turns.push({ type: CHORES, vestsAt: Math.max(choresAt, now) })
  return turns
}
