export type { AwaitResultOptions } from './await-result.js'
export type { ItemResult } from './read-result.js'
