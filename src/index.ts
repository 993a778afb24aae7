export type { Clock, Timer } from './base/clock.js'
export type { Duration } from './base/duration.js'
export { QuickError, type QuickErrorCode } from './base/errors.js'
export type { ConsumerEvents, ItemEvent, QuickEvents } from './base/queue-events.js'
export type * from './client/admin-types.js'
export { type ConnectOptions, connect, type NamedClusters } from './client/connect.js'
export type { FoundationDbDatabase, StoreSource } from './client/open-store.js'
export type { Quick } from './client/quick.js'
export type {
  JobType,
  LimitsInfo,
  NamespaceSettingsInfo,
  TenantSettingsInfo,
} from './client/settings-view.js'
export type { Tenant } from './client/tenant.js'
export type { Consumer, ConsumerStatus, StopOptions } from './consumer/consumer.js'
export type { ConsumeOptions } from './consumer/consumer-options.js'
export * from './external/public.js'
export type { AwaitResultOptions } from './features/await-result.js'
export type { ItemResult } from './features/results.js'
export type { SignalOptions } from './features/signals.js'
export {
  type Resumed,
  type SnoozeOptions,
  snooze,
  type WaitOptions,
  waitFor,
} from './features/snooze.js'
export type { UniqueOptions } from './features/unique.js'
export * from './flow/public.js'
export type { ProtobufType } from './job/codec.js'
export { defineJob, type JobOptions } from './job/define-job.js'
export type {
  BatchEntry,
  BatchHandlerFunction,
  BatchHandlerOptions,
  BatchOutcomes,
  Handler,
  HandlerContext,
  HandlerFunction,
  HandlerOptions,
  IsolatedHandlerOptions,
  RunningItem,
  TransactionalHandlerFunction,
} from './job/handler.js'
export type { Job } from './job/job.js'
export { PermanentError } from './job/permanent-error.js'
export type { BackoffOptions, RetryOptions } from './job/retry-policy.js'
export type {
  EnqueueEntry,
  EnqueueOptions,
  Enqueuer,
  TenantTransaction,
} from './job/tenant-transaction.js'
export * from './move/public.js'
export { timeToDrain, workersToDrain } from './operate/forecast.js'
export * from './schedule/public.js'
export type { LimitsChange, NamespaceChange, RateLimit, TenantChange } from './tenant/configure.js'
export type {
  DataEntry,
  DataKey,
  DataKeyPart,
  DataRangeOptions,
  TenantData,
} from './tenant/data.js'
export type { Enqueued } from './tenant/enqueue.js'
export type { Directive } from './tenant/feature.js'
export type { ItemOptions } from './tenant/new-item.js'
export type { Queue, WaitingDequeueOptions } from './tenant/queue.js'
export type { QueueItem } from './tenant/queue-head.js'
export type {
  DequeueOptions,
  Lease,
  LeasedQueueItem,
  QueueCounts,
  QueuePeekOptions,
  QueueZone,
  RequeueOptions,
} from './tenant/queue-zone.js'
