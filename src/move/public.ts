export type { MovedAll } from './move-all.js'
export type { TransferOptions, TransferProgress, Transferred } from './progress.js'
export type { TransferStatus } from './status.js'
