export type { EnqueuedFlow, FlowNodes } from './index.js'
