/** FoundationDB's limits, which every store enforces. The key limit is lower, to fit LMDB's. */
export const STORE_LIMITS = {
  keyBytes: 1_900,
  valueBytes: 100_000,
  transactionBytes: 10_000_000,
  transactionAge: 5_000,
} as const
