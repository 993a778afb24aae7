// Random interleavings of three clients' transactions, and a way to play one on any contender.
import fc from 'fast-check'
import type { Attempt, KeyRange, Store } from '../../src/store/store.js'
import { bytes, outcomeOf } from './attempts.js'

/** Few enough that transactions meet, and close enough to try every kind of neighbour. */
export const NAMES = ['', '\0', '\0\0', 'a', 'a\0', 'aa', 'a\xff', 'b', '\x80', '\xfe', '\xfe\xff']

const key = fc.nat(NAMES.length - 1)
const value = fc.array(fc.constantFrom(0, 1, 0xff), { maxLength: 2 }).map((v) => Buffer.from(v))
const span = fc
  .tuple(key, fc.nat(NAMES.length))
  .map(([a, b]) => ({ from: Math.min(a, b), to: Math.max(a, b) }))
const kindOf = fc.constantFrom

const operation = fc.oneof(
  { weight: 4, arbitrary: fc.record({ kind: kindOf('set'), key, value }) },
  {
    weight: 3,
    arbitrary: fc.record({ kind: kindOf('add', 'max', 'compareAndClear'), key, value }),
  },
  fc.record({ kind: kindOf('clear'), key }),
  fc.record({ kind: kindOf('clearRange', 'addReadConflict', 'addWriteConflict'), span }),
  fc.record({ kind: kindOf('get'), key, snapshot: fc.boolean() }),
  {
    weight: 2,
    arbitrary: fc.record({
      kind: kindOf('getRange'),
      span,
      limit: fc.integer({ min: 1, max: 6 }),
      reverse: fc.boolean(),
      snapshot: fc.boolean(),
    }),
  },
  { weight: 2, arbitrary: fc.record({ kind: kindOf('commit') }) },
)
export type Operation = typeof operation extends fc.Arbitrary<infer T> ? T : never

export const history = fc.array(fc.record({ client: fc.nat(2), operation }), {
  maxLength: 90,
  size: 'max',
})

type History = typeof history extends fc.Arbitrary<infer T> ? T : never

export interface Player {
  perform(op: Operation): unknown
  close?(): void
}

const READ_ALL: Operation = {
  kind: 'getRange',
  span: { from: 0, to: NAMES.length },
  limit: NAMES.length + 1,
  reverse: false,
  snapshot: true,
}

/** Each step with its result, and then all that is left in the store. */
export async function play(steps: History, start: () => Player | Promise<Player>) {
  const players = new Map<number, Player>()
  const transcript = []
  try {
    for (const { client, operation } of [...steps, { client: -1, operation: READ_ALL }]) {
      const player = players.get(client) ?? (await start())
      players.set(client, player)
      transcript.push({ client, operation, result: await player.perform(operation) })
      if (operation.kind !== 'commit') continue
      player.close?.()
      players.delete(client)
    }
  } finally {
    for (const player of players.values()) player.close?.()
  }
  return transcript
}

export function playOnStore(steps: History, store: Store, prefix: Buffer) {
  return play(steps, async () => {
    const tx = store.begin({ timeout: 30_000 })
    // Reads at once, which fixes the version at the transaction's first step.
    await tx.get(Buffer.concat([prefix, bytes('\xff\xff')]), { snapshot: true })
    return { perform: (op) => perform(tx, prefix, op), close: () => tx.close() }
  })
}

export function verdictsIn(transcript: Awaited<ReturnType<typeof play>>): unknown[] {
  return transcript
    .filter(({ operation }) => operation.kind === 'commit')
    .map(({ result }) => result)
}

async function perform(tx: Attempt, prefix: Buffer, op: Operation): Promise<unknown> {
  const keyAt = (i: number) => Buffer.concat([prefix, bytes(NAMES[i] ?? '\xff')])
  const rangeOf = ({ from, to }: { from: number; to: number }): KeyRange => ({
    begin: keyAt(from),
    end: keyAt(to),
  })
  if (op.kind === 'commit') return outcomeOf(tx.commit())
  if (op.kind === 'get') return tx.get(keyAt(op.key), op)
  if (op.kind === 'clear') return tx.clear(keyAt(op.key))
  if (op.kind === 'getRange') {
    const { rows, more } = await tx.getRange(rangeOf(op.span), op)
    return { rows: rows.map(([k, v]) => [k.toString('latin1', prefix.length), v]), more }
  }
  return 'span' in op ? tx[op.kind](rangeOf(op.span)) : tx[op.kind](keyAt(op.key), op.value)
}
