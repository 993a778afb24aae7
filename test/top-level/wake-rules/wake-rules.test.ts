// Checks format 2's wake rules in a model of one tenant. The rules are in producer.ts,
// new-consumer.ts, holder.ts and sweeper.ts, and what must hold is in checks.ts.

import { describe, expect, test } from 'vitest'
import type { Actor, Shortcut } from './actor.js'
import { checker } from './checks.js'
import { type Exploration, explore } from './explorer.js'
import { newConsumer } from './new-consumer.js'
import { oldConsumer } from './old-consumer.js'
import { producer } from './producer.js'
import { INDEX, LEASE_DURATION, NEVER, NOTE, POINTER, type Store } from './state.js'
import { sweeper } from './sweeper.js'

/** An actor's letter names it in a trace, and in the ids of its leases and records. */
const ACTORS = {
  producer: (shortcut) => producer('P', 'a', shortcut),
  oldProducer: () => producer('Q', 'b'),
  consumer: (shortcut) => newConsumer('A', { shortcut }),
  secondConsumer: (shortcut) => newConsumer('B', { shortcut }),
  largeLeases: (shortcut) => newConsumer('L', { shortcut, hasLargeLeases: true }),
  oldConsumer: (shortcut) => oldConsumer('O', shortcut),
  sweeper: (shortcut) => sweeper('S', shortcut),
  secondSweeper: (shortcut) => sweeper('T', shortcut),
} satisfies Record<string, (shortcut?: Shortcut) => Actor>

type Cast = readonly (keyof typeof ACTORS)[]

interface Options {
  readonly shortcut?: Shortcut
  readonly maxRecords?: number
  readonly start?: Store
}

/** Shared, since it remembers which stores recover. */
const checkRules = checker()

function run(cast: Cast, { shortcut, maxRecords = 1, start }: Options = {}): Exploration {
  const actors = cast.map((name) => ACTORS[name](shortcut))
  const check = shortcut ? checker(shortcut) : checkRules
  return explore({ actors, start, maxRecords, check })
}

function expectSafe({ states, violation, trace }: Exploration): void {
  expect(violation, `\n${trace}\n`).toBeUndefined()
  // Guards against a model in which the actors never get going.
  expect(states).toBeGreaterThan(100)
}

describe('the wake rules hold', () => {
  test.each<[Cast, number]>([
    [['producer', 'consumer', 'sweeper'], 2],
    [['producer', 'consumer', 'sweeper', 'secondSweeper'], 1],
    [['producer', 'consumer', 'secondConsumer', 'sweeper'], 1],
    [['producer', 'consumer', 'oldConsumer', 'sweeper'], 1],
    [['producer', 'largeLeases', 'oldConsumer', 'sweeper'], 1],
    [['producer', 'oldProducer', 'consumer', 'sweeper'], 1],
    [['producer', 'oldProducer', 'consumer', 'secondConsumer'], 1],
    [['producer', 'oldProducer', 'consumer', 'oldConsumer'], 1],
  ])('for %j, with up to %i records', (cast, maxRecords) => {
    expectSafe(run(cast, { maxRecords }))
  })
})

describe('the check finds the unsafe shortcut', () => {
  const STRANDED = 'an item has no note and no turn'
  const UNFINISHED = 'an item is never finished'

  test.each<[Shortcut, Cast, string]>([
    ['no note', ['producer', 'oldProducer'], STRANDED],
    ['clear the note unconditionally', ['producer', 'oldProducer', 'consumer'], STRANDED],
    [
      'no conflict on an unchanged pointer',
      ['producer', 'oldProducer', 'consumer', 'secondConsumer'],
      STRANDED,
    ],
    ['collect on a snapshot read', ['producer', 'oldProducer', 'consumer'], UNFINISHED],
    ['clear the record early', ['producer', 'consumer'], UNFINISHED],
    ['drop the record of a renewed lease', ['producer', 'consumer', 'sweeper'], UNFINISHED],
    ['sweep with only a note', ['producer', 'consumer', 'sweeper', 'oldConsumer'], UNFINISHED],
    ['show the real expiry', ['producer', 'consumer', 'oldConsumer'], 'an item is lost'],
    ['note without a pointer', ['producer', 'oldConsumer'], STRANDED],
    ['rest past leasesDueAt', ['producer', 'consumer', 'oldConsumer'], 'an item is found late'],
  ])('%s', (shortcut, cast, expected) => {
    const { violation, trace } = run(cast, { shortcut })
    expect(violation, `\n${trace}\n`).toBe(expected)
  })

  test.each<Shortcut>(['sweep with only a note', 'note without a pointer'])(
    'but "%s" needs an old consumer to go wrong',
    (shortcut) => expectSafe(run(['producer', 'consumer', 'sweeper'], { shortcut })),
  )
})

describe('a tenant that was moved with a one-key lease, whose holder is gone', () => {
  // The holder's record stays in the cluster that the tenant left.
  const moved: Store = {
    [INDEX]: true,
    [POINTER]: { turn: NEVER, choresTurn: 0, leasesDueIn: 0 },
    [NOTE]: true,
    'lease/X1': { items: ['a'], expiresIn: LEASE_DURATION, isInline: true },
    'told/a': 'enqueued',
  }

  test('recovers by its pointer alone among new consumers', () => {
    expectSafe(run(['consumer', 'sweeper'], { start: moved }))
  })

  test('is stranded if an old consumer takes the first visit', () => {
    const { violation } = run(['oldConsumer'], { start: moved })
    expect(violation).toBe('an item is never finished')
  })

  test('recovers beside an old consumer if the move files a record', () => {
    const start = { ...moved, 'reminder/X1': 0 }
    expectSafe(run(['consumer', 'oldConsumer', 'sweeper'], { start }))
  })
})
