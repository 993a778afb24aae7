// An exiting process stops its worker threads wherever they are. A thread that is stopped inside an
// LMDB write deadlocks in the `lmdb` package's clean-up, with the write lock held. This latch makes
// the exit wait for the write.

/** One integer in memory that both threads share. */
export type ExitLatch = Int32Array

const IDLE = 0
const WRITING = 1
const EXITING = 2

const latches = new Set<ExitLatch>()

/** Makes the process's exit wait for the latch, until the function returned is called. */
export function waitForLatchAtExit(latch: ExitLatch): () => void {
  if (latches.size === 0) process.on('exit', waitForWrites)
  latches.add(latch)
  return () => {
    latches.delete(latch)
    if (latches.size === 0) process.off('exit', waitForWrites)
  }
}

/** Runs `write` to its end, or not at all if the process is exiting. */
export function unlessExiting(latch: ExitLatch, write: () => void): void {
  if (Atomics.compareExchange(latch, 0, IDLE, WRITING) !== IDLE) return
  try {
    write()
  } finally {
    Atomics.sub(latch, 0, WRITING)
    Atomics.notify(latch, 0)
  }
}

function waitForWrites(): void {
  for (const latch of latches) Atomics.or(latch, 0, EXITING)
  for (const latch of latches) Atomics.wait(latch, 0, EXITING | WRITING)
}
