export { createTestQueue, type TestQueueOptions } from './create-test-queue.js'
export type { EnqueuedItem } from './enqueue-log.js'
export type { FailedRun, FinishedRun, RunReport } from './session.js'
export type { TestQueue } from './test-queue.js'
