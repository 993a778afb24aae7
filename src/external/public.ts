export type { ExternalQueue, ExternalStore } from './index.js'
