import { expect, test } from 'vitest'
import { Packer, Unpacker } from '../../../src/store/embedded/packing.js'
import { only } from '../../../src/store/embedded/span.js'
import { WriteSet } from '../../../src/store/embedded/write-set.js'

const keyOf = (n: number) => `${'\xfe'.repeat(200)}${String(n).padStart(4, '0')}`

function throughLog(written: WriteSet): WriteSet {
  const packer = new Packer()
  written.pack(packer)
  return WriteSet.unpack(new Unpacker(packer.finish()))
}

test.each([1, 7, 300])('keys added %i at a time conflict, and their neighbours do not', (step) => {
  const numbers = Array.from({ length: 900 }, (_, n) => 2 * ((n * 7_919) % 900))
  const between = Array.from({ length: 1_000 }, (_, n) => only(keyOf(2 * n + 1)))
  const written = new WriteSet()
  for (const [place, n] of numbers.entries()) {
    if (place % step === 0) expect(written.overlaps([only(keyOf(n))])).toBe(false)
    written.addKey(keyOf(n))
  }

  for (const set of [written, throughLog(written)]) {
    expect(numbers.every((n) => set.overlaps([only(keyOf(n))]))).toBe(true)
    expect(between.some((span) => set.overlaps([span]))).toBe(false)
    expect(set.overlaps(between)).toBe(false)
    expect(set.overlaps([only(keyOf(0)), ...between])).toBe(true)
  }
})
