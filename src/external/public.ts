export type {
  ExternalEnqueueEntry,
  ExternalEnqueuer,
  ExternalPeekOptions,
  ExternalQueue,
  ExternalTenant,
} from './queue.js'
export type {
  ExternalChange,
  ExternalCount,
  ExternalItem,
  ExternalListQuery,
  ExternalOutbox,
  ExternalPage,
  ExternalReadyQuery,
  ExternalStatus,
  ExternalStore,
  ExternalSurvey,
  OutboxEntry,
} from './store.js'
