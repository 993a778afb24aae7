export type { ConsumeOptions } from './api/consume-options.js'
export { defineJob, type JobOptions } from './api/define-job.js'
export type { EnqueueEntry, EnqueueOptions } from './api/enqueue-options.js'
export type {
  BatchEntry,
  BatchHandlerFunction,
  BatchHandlerOptions,
  BatchOutcomes,
  HandlerContext,
  HandlerFunction,
  HandlerOptions,
  IsolatedHandlerOptions,
} from './api/handler.js'
export type {
  Enqueuer,
  Handler,
  Job,
  TenantTransaction,
  TransactionalHandlerFunction,
} from './api/job.js'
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
export * from './external/public.js'
export * from './features/flow/public.js'
export * from './features/results/public.js'
export * from './features/schedule/public.js'
export * from './features/unique/public.js'
export * from './features/wait/public.js'
export type { ProtobufType } from './job/codec.js'
export type { Directive } from './job/directive.js'
export type { RunningItem } from './job/handler-spec.js'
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
