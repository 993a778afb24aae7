export type ExplanationReason =
  | 'moving'
  | 'empty'
  | 'not-found'
  | 'ended'
  | 'dead'
  | 'leased'
  | 'lease-expired'
  | 'delayed'
  | 'blocked'
  | 'tenant-paused'
  | 'type-paused'
  | 'type-paused-everywhere'
  | 'concurrency-limit'
  | 'rate-limit'
  | 'consumer-limit'
  | 'no-consumer'
  | 'no-handler'
  | 'no-pointer'
  | 'pointer-backoff'
  | 'workers-busy'
  | 'ready'

export interface Explanation {
  /** Stable, for programs. */
  readonly reason: ExplanationReason
  /** For people. The wording may change. */
  readonly message: string
}

export interface Diagnosis extends Explanation {
  /** For a whole tenant: an explanation for each job type that has waiting or leased items. */
  readonly types?: Readonly<Record<string, Explanation>>
}
