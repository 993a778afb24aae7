import { groupBy } from '../base/collections.js'
import { QuickError } from '../base/errors.js'
import { decode, records } from '../base/records.js'
import { show } from '../base/show.js'
import type { Transaction } from '../store/store.js'
import type { Zone } from '../zone/zone.js'
import type { Cluster } from './cluster.js'
import {
  decodeTenantSettings,
  hasConcurrencyCap,
  NO_SETTINGS,
  type TenantSettings,
  withDefaults,
} from './settings.js'
import type { TenantKeys } from './tenant-keys.js'

/** Where a tenant lives. */
export interface TenantHome {
  readonly cluster: Cluster
  readonly keys: TenantKeys
}

/** One tenant, in one attempt of one transaction. */
export class TenantScope implements TenantHome {
  readonly cluster: Cluster
  readonly keys: TenantKeys
  readonly tx: Transaction
  readonly jobs: Zone
  /** Whether the transaction gives consumers something new to do. */
  announced = false
  #ownSettings: Promise<TenantSettings> | undefined

  constructor({ cluster, keys }: TenantHome, tx: Transaction) {
    this.cluster = cluster
    this.keys = keys
    this.tx = tx
    this.jobs = { tx, keys: keys.jobs }
  }

  /**
   * Passes the tenant's fence, with a conflict, and gives the settings that lie beside it. Every
   * transaction that writes under the tenant's prefix does this, so that a move can shut them out.
   */
  enter(): Promise<TenantSettings> {
    this.#ownSettings ??= this.#readHeader()
    return this.#ownSettings
  }

  /** Enters, and fills in the namespace's defaults. */
  async settings(): Promise<TenantSettings> {
    const [own, { defaults }] = await Promise.all([
      this.enter(),
      this.cluster.settings.exact(this.tx),
    ])
    return withDefaults(own, defaults)
  }

  /** For a tenant that is known to have a pointer. */
  wake(): void {
    this.cluster.topLevel.writeNote(this.tx, this.keys.name)
    this.announced = true
  }

  /** Work that is held back by a cap sleeps until it is told of a free slot. */
  async wakeIfCapped(): Promise<void> {
    if (hasConcurrencyCap(await this.settings())) this.wake()
  }

  /** Call once the transaction has committed. */
  committed(): void {
    if (this.announced) this.cluster.topLevel.nudge(this.keys.name)
  }

  async #readHeader(): Promise<TenantSettings> {
    const { rows } = await this.tx.getRange(this.keys.header, { limit: 4 })
    if (rows.length === 0) return NO_SETTINGS
    const valueAt = (key: Buffer): Buffer | undefined => rows.find((row) => row[0].equals(key))?.[1]
    const fence = valueAt(this.keys.fence)
    if (fence === undefined) return decodeTenantSettings(valueAt(this.keys.settings))
    throw new QuickError(
      'WRONG_CLUSTER',
      `Tenant ${show(this.keys.name)} has moved to cluster ${show(decode(records.Fence, fence)?.movedTo)}. Use that one`,
    )
  }
}

export type TenantBody<T> = (scope: TenantScope) => Promise<T>

/** A transaction on one tenant, applied at most once. */
export async function writeTenant<T>(home: TenantHome, body: TenantBody<T>): Promise<T> {
  const [scope, result] = await home.cluster.db.write((tx) => entered(home, tx, body))
  scope.committed()
  return result
}

/**
 * One transaction for the requests of many tenants. `body` gets each tenant's requests together,
 * passes its fence, and answers each. The answers come back in the order of `requests`.
 */
export async function writeTenants<Request extends { readonly keys: TenantKeys }, Answer>(
  cluster: Cluster,
  requests: readonly Request[],
  body: (scope: TenantScope, requests: readonly Request[]) => Promise<readonly Answer[]>,
): Promise<Answer[]> {
  const groups = [...groupBy(requests, ({ keys }) => keys.name).values()]
  const done = await cluster.db.write((tx) =>
    Promise.all(
      groups.map(async (group) => {
        const scope = new TenantScope({ cluster, keys: (group[0] as Request).keys }, tx)
        return { scope, group, answers: await body(scope, group) }
      }),
    ),
  )
  const answerTo = new Map<Request, Answer | undefined>()
  for (const { scope, group, answers } of done) {
    scope.committed()
    for (const [index, request] of group.entries()) answerTo.set(request, answers[index])
  }
  return requests.map((request) => answerTo.get(request) as Answer)
}

export async function readTenant<T>(home: TenantHome, body: TenantBody<T>): Promise<T> {
  const [, result] = await home.cluster.db.read((tx) => entered(home, tx, body))
  return result
}

async function entered<T>(
  home: TenantHome,
  tx: Transaction,
  body: TenantBody<T>,
): Promise<[TenantScope, T]> {
  const scope = new TenantScope(home, tx)
  await scope.enter()
  return [scope, await body(scope)]
}
