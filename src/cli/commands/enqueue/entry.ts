import { anything, options, or, text } from '../../../base/checks.js'
import { LIMITS } from '../../../base/limits.js'
import type { EnqueueOptions } from '../../../index.js'
import { isoTime } from '../../shared/arguments.js'
import { parseExactJson } from '../../shared/exact-json.js'

/** One item of an input file. */
export interface Entry {
  readonly tenant: string
  readonly type: string
  readonly payload: unknown
  /** Not yet checked: `enqueue` does that. */
  readonly options: EnqueueOptions
}

const fields = options({
  tenant: anything,
  type: anything,
  payload: anything,
  delay: anything,
  runAt: or(null, isoTime),
  priority: anything,
  id: anything,
  dedupeFor: anything,
  unique: anything,
  orderKey: anything,
  expiresIn: anything,
  expiresAt: or(null, isoTime),
})
const tenantName = text(LIMITS.tenantBytes)
const typeName = text(LIMITS.nameBytes)

export function parseEntry(json: string): Entry {
  const { tenant, type, payload, ...given } = fields(parseExactJson(json), 'item')
  return {
    tenant: tenantName(tenant, 'item.tenant'),
    type: typeName(type, 'item.type'),
    payload,
    // An export from a database writes null for an option that is not set.
    options: Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null)),
  }
}
