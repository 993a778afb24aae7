export type { SignalOptions } from './signals.js'
export { type Resumed, type SnoozeOptions, snooze, type WaitOptions, waitFor } from './snooze.js'
