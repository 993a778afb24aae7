import type { Quick, Tenant } from '../../index.js'

/** Not validated here, because the client's methods validate their arguments. */
interface ActionBody {
  readonly tenant: string
  readonly id: string
  readonly type?: string
  /** When the page counted the dead items, in milliseconds. Those that died later are skipped. */
  readonly asOf?: number
  /** The count that the user confirmed. */
  readonly limit?: number
}

/** Resolves to how many items or settings it changed. */
type Action = (quick: Quick, body: object) => Promise<number>

const action =
  (run: (tenant: Tenant, body: ActionBody) => Promise<number | boolean>): Action =>
  async (quick, body) =>
    Number(await run(quick.tenant((body as ActionBody).tenant), body as ActionBody))

export const ACTIONS: ReadonlyMap<string, Action> = new Map([
  ['retry', action((tenant, { id }) => tenant.retry(id))],
  ['retry-dead', action(retryDead)],
  ['cancel', action((tenant, { id }) => tenant.cancel(id))],
  ['pause', action((tenant, { type }) => tenant.pause(type).then(() => 1))],
  ['resume', action((tenant, { type }) => tenant.resume(type).then(() => 1))],
])

async function retryDead(tenant: Tenant, { type, asOf, limit }: ActionBody): Promise<number> {
  const time = typeof asOf === 'number' ? new Date(asOf) : asOf
  return (await tenant.retryAll({ type, asOf: time, limit })).count
}
