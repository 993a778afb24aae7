import fc from 'fast-check'
import { expect, test } from 'vitest'
import type { Attempt, KeyRange, Store } from '../../src/store/store.js'
import { openScratchStore, storeKinds } from '../support/stores.js'
import { bytes, commit, outcomeOf } from './attempts.js'

/** Few enough that transactions meet, and close enough to try every kind of neighbour. */
const NAMES = ['', '\0', '\0\0', 'a', 'a\0', 'aa', 'a\xff', 'b', '\x80', '\xfe', '\xfe\xff']
/** In the model, point `2i` is the key `NAMES[i]`, and `2i + 1` is all that lies before the next. */
const hasGapAfter = (i: number) => NAMES[i + 1] !== `${NAMES[i]}\0`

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
type Operation = typeof operation extends fc.Arbitrary<infer T> ? T : never
type Values = (Buffer | undefined)[]

const history = fc.array(fc.record({ client: fc.nat(2), operation }), {
  maxLength: 90,
  size: 'max',
})

const between = (from: number, to: number) => Array.from({ length: to - from }, (_, i) => from + i)
const pointsOf = ({ from, to }: { from: number; to: number }) =>
  between(2 * from, 2 * to).filter((point) => point % 2 === 0 || hasGapAfter(point >> 1))

function atomic(kind: string, old: Buffer | undefined, operand: Buffer): Buffer | undefined {
  if (kind === 'compareAndClear') return old?.equals(operand) ? undefined : old
  const numberOf = (buffer: Buffer) => buffer.reduceRight((sum, byte) => sum * 256 + byte, 0)
  const [a, b] = [numberOf(old?.subarray(0, operand.length) ?? Buffer.of()), numberOf(operand)]
  const result = kind === 'add' ? a + b : Math.max(a, b)
  return Buffer.from(operand.map((_, i) => result >> (8 * i)))
}

/** A transaction as plainly as it can be put: a copy of the store, and sets of points. */
class ModelTransaction {
  readonly #store: { values: Values; log: Set<number>[] }
  readonly #view: Values
  readonly #version: number
  readonly #changes: ((values: Values) => void)[] = []
  readonly #read = new Set<number>()
  readonly #written = new Set<number>()
  readonly #overwritten = new Set<number>()

  constructor(store: { values: Values; log: Set<number>[] }) {
    this.#store = store
    this.#view = [...store.values]
    this.#version = store.log.length
  }

  perform(op: Operation): unknown {
    switch (op.kind) {
      case 'set':
        return this.#overwrite([2 * op.key], op.value)
      case 'clear':
        return this.#overwrite([2 * op.key], undefined)
      case 'clearRange':
        return this.#overwrite(pointsOf(op.span), undefined)
      case 'addReadConflict':
        return this.#depend(pointsOf(op.span))
      case 'addWriteConflict':
        return this.#write(pointsOf(op.span), (old) => old)
      case 'get':
        if (!op.snapshot) this.#depend([2 * op.key])
        return this.#view[2 * op.key]
      case 'getRange': {
        const points = op.reverse ? pointsOf(op.span).reverse() : pointsOf(op.span)
        const found = points.filter((point) => this.#view[point]).slice(0, op.limit)
        const last = found[op.limit - 1]
        const covered = last === undefined ? points : points.slice(0, points.indexOf(last) + 1)
        if (!op.snapshot) this.#depend(covered)
        const rows = found.map((point) => [NAMES[point / 2], this.#view[point]])
        return { rows, more: last !== undefined }
      }
      case 'commit':
        return this.#commit()
      default:
        return this.#write([2 * op.key], (old) => atomic(op.kind, old, op.value))
    }
  }

  #depend(points: number[]): void {
    for (const point of points) if (!this.#overwritten.has(point)) this.#read.add(point)
  }

  #overwrite(points: number[], value: Buffer | undefined): void {
    for (const point of points) this.#overwritten.add(point)
    this.#write(points, () => value)
  }

  #write(points: number[], next: (old: Buffer | undefined) => Buffer | undefined): void {
    const change = (values: Values) => {
      for (const point of points) values[point] = next(values[point])
    }
    change(this.#view)
    this.#changes.push(change)
    for (const point of points) this.#written.add(point)
  }

  #commit(): string {
    if (this.#written.size === 0) return 'succeeds'
    const missed = this.#store.log.slice(this.#version).flatMap((written) => [...written])
    if (missed.some((point) => this.#read.has(point))) return 'conflict'
    for (const change of this.#changes) change(this.#store.values)
    this.#store.log.push(this.#written)
    return 'succeeds'
  }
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

/** Reads at once, which fixes the version at the moment when the model copies the store. */
async function start(store: Store, prefix: Buffer): Promise<Attempt> {
  const tx = store.begin({ timeout: 30_000 })
  await tx.get(Buffer.concat([prefix, bytes('\xff\xff')]), { snapshot: true })
  return tx
}

const READ_ALL: Operation = {
  kind: 'getRange',
  span: { from: 0, to: NAMES.length },
  limit: NAMES.length + 1,
  reverse: false,
  snapshot: true,
}

test.each(storeKinds)('interleaved transactions on the %s store match a model', async (kind) => {
  const { store, space } = await openScratchStore(kind)
  const verdicts = new Set<unknown>()
  let run = 0

  const matchesModel = fc.asyncProperty(history, async (steps) => {
    const prefix = space.key(run++)
    const model = { values: [], log: [] }
    const clients = new Map<number, [Attempt, ModelTransaction]>()
    try {
      for (const { client, operation } of steps) {
        const pair = clients.get(client) ?? [
          await start(store, prefix),
          new ModelTransaction(model),
        ]
        clients.set(client, pair)
        const result = await perform(pair[0], prefix, operation)
        expect(result).toEqual(pair[1].perform(operation))
        if (operation.kind !== 'commit') continue
        verdicts.add(result)
        pair[0].close()
        clients.delete(client)
      }
    } finally {
      for (const [tx] of clients.values()) tx.close()
    }
    const stored = await commit(store, (tx) => perform(tx, prefix, READ_ALL))
    expect(stored).toEqual(new ModelTransaction(model).perform(READ_ALL))
  })

  await fc.assert(matchesModel, { seed: 20_210_620, numRuns: kind === 'memory' ? 2_000 : 200 })
  expect(verdicts).toEqual(new Set(['succeeds', 'conflict']))
})
