const DAY = 86_400_000

/** What the library accepts. Input past a limit is refused before anything is written. */
export const LIMITS = {
  namespaceBytes: 64,
  tenantBytes: 256,
  /** For a job type or a queue. */
  nameBytes: 128,
  idBytes: 256,
  /** A dequeue seeks once for each priority in use, so their number is kept small. */
  priority: 1_000,
  duration: 36_500 * DAY,
  /** The end of the year 9999. */
  time: 253_402_300_799_999,
  payloadBytes: 4 * 1024 * 1024,
  payloadDepth: 64,
  enqueueItems: 10_000,
  enqueueBytes: 9_000_000,
  peekItems: 1_000,
  dataKeyBytes: 1_024,
  progressBytes: 1_000,
} as const
