export type { TransferOptions, Transferred } from './index.js'
