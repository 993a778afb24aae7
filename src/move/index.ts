// A transfer is a move, an export, an import or a deletion of a tenant. Each closes the tenant's
// fence (`close-and-open.ts`), works through its keys a page at a time (`contents.ts`), and opens the
// fence again, in the new cluster if the tenant has moved. Other calls wait meanwhile. The closed
// fence is also the transfer's lock (`transfer-lock.ts`): it has a heartbeat and a generation, so another
// process can resume or abort a transfer whose process has died.

export { abortTransfer } from './abort.js'
export { deleteTenant } from './delete.js'
export { exportTenant } from './export.js'
export { importTenant } from './import.js'
export { isEmptyTenant, measureTenant } from './measure.js'
export { moveTenant } from './move.js'
export { type MovedAll, moveAllTenants } from './move-all.js'
export type { TransferOptions, Transferred } from './progress.js'
