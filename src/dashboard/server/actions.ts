import type { Quick, Tenant } from '../../index.js'

/** The library checks each field, and names the one at fault. */
interface Target {
  readonly tenant: string
  readonly id: string
  readonly type?: string
  /** When the page's count was taken, in milliseconds, and what it was. */
  readonly asOf?: number
  readonly limit?: number
}

/** Resolves to how many things it changed. */
type Action = (quick: Quick, body: object) => Promise<number>

const action =
  (run: (tenant: Tenant, target: Target) => Promise<number | boolean>): Action =>
  async (quick, body) =>
    Number(await run(quick.tenant((body as Target).tenant), body as Target))

export const ACTIONS: ReadonlyMap<string, Action> = new Map([
  ['retry', action((tenant, { id }) => tenant.retry(id))],
  ['retry-dead', action(retryDead)],
  ['cancel', action((tenant, { id }) => tenant.cancel(id))],
  ['pause', action((tenant, { type }) => tenant.pause(type).then(() => 1))],
  ['resume', action((tenant, { type }) => tenant.resume(type).then(() => 1))],
])

async function retryDead(tenant: Tenant, { type, asOf, limit }: Target): Promise<number> {
  const time = typeof asOf === 'number' ? new Date(asOf) : asOf
  return (await tenant.retryAll({ type, asOf: time, limit })).count
}
