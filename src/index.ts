export { defineJob, type JobOptions } from './api/define-job.js'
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
} from './api/handler.js'
export type { Job } from './api/job.js'
export type {
  EnqueueEntry,
  EnqueueOptions,
  Enqueuer,
  TenantTransaction,
} from './api/tenant-transaction.js'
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
export type { ConsumeOptions } from './consumer/shared/settings.js'
export * from './external/public.js'
export type { Directive } from './features/feature.js'
export * from './features/flow/public.js'
export type { AwaitResultOptions } from './features/results/await-result.js'
export type { ItemResult } from './features/results/feature.js'
export * from './features/schedule/public.js'
export type { UniqueOptions } from './features/unique/feature.js'
export type { SignalOptions } from './features/wait/feature.js'
export {
  type Resumed,
  type SnoozeOptions,
  snooze,
  type WaitOptions,
  waitFor,
} from './features/wait/snooze.js'
export type { ProtobufType } from './job/codec.js'
export { PermanentError } from './job/permanent-error.js'
export type { BackoffOptions, RetryOptions } from './job/retry-policy.js'
export * from './move/public.js'
export { timeToDrain, workersToDrain } from './operate/overview/forecast.js'
export type { Queue, WaitingDequeueOptions } from './pull-queue/queue.js'
export type { QueueItem } from './pull-queue/queue-head.js'
export type {
  DequeueOptions,
  Lease,
  LeasedQueueItem,
  QueueCounts,
  QueuePeekOptions,
  QueueZone,
  RequeueOptions,
} from './pull-queue/queue-zone.js'
export type {
  DataEntry,
  DataKey,
  DataKeyPart,
  DataRangeOptions,
  TenantData,
} from './tenant/data.js'
export type { Enqueued } from './tenant/enqueue/enqueue.js'
export type { ItemOptions } from './tenant/enqueue/new-item.js'
export type {
  LimitsChange,
  NamespaceChange,
  RateLimit,
  TenantChange,
} from './tenant/limits/configure.js'
