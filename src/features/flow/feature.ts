// A flow is a graph of items, called nodes. A node with parents is blocked, and its join record
// counts the unfinished parents. A node that ends writes only keys of its own: how it ended, a
// notice and an alarm (`end-node.ts`). The visit that handles the alarm applies the notices to the
// joins, and unblocks or cancels the dependants (`notices.ts`). Visits already exclude each other,
// so parents that end together never conflict or race to be the last. The visit that unblocks a
// dependant also dequeues it.

import type { Feature } from '../feature.js'
import { concludeNode, recordEnds, reviveNode } from './end-node.js'
import { FLOW_ID } from './keys.js'
import { deliverNotices } from './notices.js'
import { parentsFor } from './parents.js'
import { verify } from './verify.js'
import { why } from './why.js'

export const flows: Feature = {
  name: 'flow',
  id: FLOW_ID,

  revive: reviveNode,
  contextFor: parentsFor,
  wantsResult: ({ record }) => Boolean(record.traits?.flow),
  conclude: concludeNode,
  onChanges: recordEnds,
  onAlarms: deliverNotices,

  verify,
  why,
}
