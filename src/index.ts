export type { Clock, Timer } from './base/clock.js'
export type { Duration } from './base/duration.js'
export { QuickError, type QuickErrorCode } from './base/errors.js'
export { type Clusters, type ConnectOptions, connect } from './client/connect.js'
export type { FoundationDbDatabase, StoreSource } from './client/open-store.js'
export type { ConsumerInfo, Quick, TenantStats } from './client/quick.js'
export type {
  JobType,
  LimitsInfo,
  NamespaceSettingsInfo,
  TenantSettingsInfo,
} from './client/settings-view.js'
export type { PeekOptions, Tenant } from './client/tenant.js'
export type { Consumer, ConsumerStatus, StopOptions } from './consumer/consumer.js'
export type { ConsumeOptions } from './consumer/consumer-options.js'
export type { ProtobufType } from './job/codec.js'
export { defineJob, type JobOptions } from './job/define-job.js'
export type {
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
export type { LimitsChange, NamespaceChange, RateLimit, TenantChange } from './tenant/configure.js'
export type {
  DataEntry,
  DataKey,
  DataKeyPart,
  DataRangeOptions,
  TenantData,
} from './tenant/data.js'
export type { Enqueued } from './tenant/enqueue.js'
export type { ItemError, ItemInfo, ItemState } from './tenant/inspect.js'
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
export type { ItemCounts, Stats } from './tenant/stats.js'
export type { Problem, Verification } from './tenant/verify.js'
