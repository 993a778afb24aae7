// A node that ends writes only keys of its own: how it ended, a notice and an alarm. The notices are
// taken up by visits, which already exclude each other, so no completion contends with another and
// there is no race to be the last one out. The visit that releases a dependant also dequeues it.
import { FEATURE, type Feature } from '../feature.js'
import { concludeNode, recordEnds, reviveNode } from './ends.js'
import { deliverNotices } from './notices.js'
import { parentsFor } from './parents.js'
import { auditFlowRow, auditNode, describeNode } from './verify.js'

export { type EnqueuedFlow, prepareFlow } from './enqueue-flow.js'
export type { FlowNodes } from './graph.js'
export type { FlowContext } from './parents.js'

export const flows: Feature = {
  id: FEATURE.flows,
  contextFor: parentsFor,
  conclude: concludeNode,
  onChanges: recordEnds,
  onAlarms: deliverNotices,
  revive: reviveNode,
  describe: describeNode,
  auditItem: auditNode,
  auditRow: auditFlowRow,
}
