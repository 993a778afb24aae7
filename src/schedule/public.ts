export type { Schedules } from './index.js'
