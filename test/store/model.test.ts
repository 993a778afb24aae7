import fc from 'fast-check'
import { expect, test } from 'vitest'
import { openScratchStore, storeKinds } from '../support/stores.js'
import { history, NAMES, type Operation, play, playOnStore, verdictsIn } from './histories.js'

/** In the model, point `2i` is the key `NAMES[i]`, and `2i + 1` is all that lies before the next. */
const hasGapAfter = (i: number) => NAMES[i + 1] !== `${NAMES[i]}\0`

type Values = (Buffer | undefined)[]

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

test.each(storeKinds)('interleaved transactions on the %s store match a model', async (kind) => {
  const { store, space } = await openScratchStore(kind)
  const verdicts = new Set<unknown>()
  let run = 0

  const matchesModel = fc.asyncProperty(history, async (steps) => {
    const model = { values: [], log: [] }
    const transcript = await playOnStore(steps, store, space.key(run++))
    expect(transcript).toEqual(await play(steps, () => new ModelTransaction(model)))
    for (const verdict of verdictsIn(transcript)) verdicts.add(verdict)
  })

  await fc.assert(matchesModel, { seed: 20_210_620, numRuns: kind === 'memory' ? 2_000 : 200 })
  expect(verdicts).toEqual(new Set(['succeeds', 'conflict']))
})
