import type { Transaction } from '../store/store.js'
import type { ZoneKeys } from './zone-keys.js'

/** One queue zone (section 5 of the paper), as one transaction sees it. */
export interface Zone {
  readonly tx: Transaction
  readonly keys: ZoneKeys
}
