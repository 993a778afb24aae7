export type { UniqueOptions } from './options.js'
