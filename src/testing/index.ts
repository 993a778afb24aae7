// The entry point of `fdb-quick/testing`. A test queue is a real connection to a memory store, with
// virtual clocks (virtual-time.ts). Each call of `runDue()` or `advance()` starts a real consumer
// and stops it again (session.ts). `enqueued()` comes from watching the store's commits
// (enqueue-log.ts).

export { createTestQueue, type TestQueueOptions } from './create-test-queue.js'
export type { EnqueuedItem } from './enqueue-log.js'
export type { FailedRun, FinishedRun, RunReport } from './session.js'
export type { TestQueue } from './test-queue.js'
