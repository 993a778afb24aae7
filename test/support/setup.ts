import { expect } from 'vitest'

// Vitest would walk a buffer's bytes as it does an object's keys, which takes seconds for megabytes.
expect.addEqualityTesters([
  (a, b) => (Buffer.isBuffer(a) && Buffer.isBuffer(b) ? a.equals(b) : undefined),
])
