// A node that ends writes only keys of its own: how it ended, a notice and an alarm. The notices are
// taken up by visits, which already exclude each other, so no completion contends with another and
// there is no race to be the last one out. The visit that releases a dependant also dequeues it.

import type { Feature } from '../feature.js'
import { concludeNode, recordEnds, reviveNode } from './ends.js'
import { FLOW_ID } from './keys.js'
import { deliverNotices } from './notices.js'
import { parentsFor } from './parents.js'
import { verify } from './verify.js'
import { why } from './why.js'

export const flows: Feature = {
  name: 'flow',
  id: FLOW_ID,
  contextFor: parentsFor,
  wantsResult: ({ record }) => Boolean(record.traits?.flow),
  conclude: concludeNode,
  onChanges: recordEnds,
  onAlarms: deliverNotices,
  revive: reviveNode,

  why,
  verify,
}
