import {
  type Check,
  integer,
  invalid,
  mapOf,
  number,
  options,
  or,
  text,
} from '../../base/checks.js'
import { type Duration, duration } from '../../base/duration.js'
import { LIMITS } from '../../base/limits.js'
import type { Rate } from '../../base/token-bucket.js'
import {
  encodeNamespaceSettings,
  encodeTenantSettings,
  type Limits,
  type LimitsByType,
  type NamespaceSettings,
  type TenantSettings,
} from '../../namespace/settings.js'
import { readInPages } from '../../store/paging.js'
import type { Cluster } from '../tenant-scope.js'
import { indexEntryFor, type TenantScope } from '../tenant-scope.js'

export interface RateLimit {
  /** How many items may start in each `per`, on average. */
  readonly max: number
  readonly per: Duration
  /** How many may start at once, after a quiet spell. The default is `max`. */
  readonly burst?: number
}

/** A field that is left out stays as it is, and `null` removes it. `Infinity` is no limit. */
export interface LimitsChange {
  readonly concurrency?: number | null
  readonly rateLimit?: RateLimit | null
}

export interface TenantChange extends LimitsChange {
  /**
   * The tenant's share of the workers, relative to other tenants with work waiting. The default is
   * 1.
   */
  readonly weight?: number | null
  /** The number of items at which enqueue fails with `BACKLOG_FULL`. */
  readonly maxBacklog?: number | null
  /** Limits for single job types, within the tenant. */
  readonly types?: Readonly<Record<string, LimitsChange>>
}

export interface NamespaceChange {
  /** Applies to each field that a tenant has not set itself. */
  readonly defaults?: TenantChange
  /** Limits for job types, in each consumer. They replace those that a handler was given. */
  readonly types?: Readonly<Record<string, LimitsChange>>
}

const MAX_LIMITED_TYPES = 100
const count = or(Number.POSITIVE_INFINITY, integer(1, 1e12))
const rateFields = options({ max: count, per: duration(1), burst: integer(1, 1e12) })

export const rateLimit: Check<Rate> = (value, name) => {
  const { max, per, burst } = rateFields(value, name)
  if (max === undefined || per === undefined)
    throw invalid(name, "like { max: 100, per: '1s' }", value)
  return { max, per, burst: burst ?? max }
}

export const typeName: Check<string> = text(LIMITS.nameBytes)
export const LIMIT_OPTIONS = { concurrency: count, rateLimit }
const limitChanges = { concurrency: or(null, count), rateLimit: or(null, rateLimit) }
const typeChanges = mapOf(typeName, options(limitChanges))
export const tenantChange = options({
  ...limitChanges,
  weight: or(null, number(0.001, 1_000)),
  maxBacklog: or(null, count),
  types: typeChanges,
})
export const namespaceChange = options({ defaults: tenantChange, types: typeChanges })

type Patch<T> = { readonly [K in keyof T]?: T[K] | null }
type TypePatches = ReadonlyMap<string, Patch<Limits>>
export type TenantPatch = Patch<Omit<TenantSettings, 'types'>> & { readonly types?: TypePatches }
export interface NamespacePatch {
  readonly defaults?: TenantPatch
  readonly types?: TypePatches
}

export async function configureTenant(scope: TenantScope, patch: TenantPatch): Promise<void> {
  const { tx, keys, cluster } = scope
  const settings = patchTenant(await scope.enter(), patch)
  const value = encodeTenantSettings(settings)
  if (value.length === 0) tx.clear(keys.settings)
  else tx.set(keys.settings, value)
  const entry = await cluster.topLevel.readIndexEntry(tx, keys.name)
  if (entry === undefined) return
  if (entry !== indexEntryFor(settings))
    cluster.topLevel.writeIndexEntry(tx, keys.name, indexEntryFor(settings))
  scope.wake()
}

export async function configureNamespace(cluster: Cluster, patch: NamespacePatch): Promise<void> {
  await cluster.db.write(async (tx) => {
    const { defaults, types } = await cluster.settings.exact(tx)
    const settings: NamespaceSettings = {
      defaults: patchTenant(defaults, patch.defaults ?? {}),
      types: patchTypes(types, patch.types),
    }
    tx.set(cluster.keys.settings, encodeNamespaceSettings(settings))
  })
  cluster.settings.forgetRecent()
  if (patch.defaults !== undefined) await wakeHeldTenants(cluster)
}

/** Wakes the tenants that a limit holds back, since new defaults may have lifted that limit. */
async function wakeHeldTenants({ db, topLevel }: Cluster): Promise<void> {
  const pages = readInPages(db, topLevel.keys.section('held'), (rows) =>
    rows.flatMap(([key]) => topLevel.keys.tenantIn(key) ?? []),
  )
  for await (const tenants of pages) {
    await db.write(async (tx) => {
      for (const tenant of tenants) topLevel.writeNote(tx, tenant)
    })
  }
}

function patchTenant(settings: TenantSettings, { types, ...patch }: TenantPatch): TenantSettings {
  return { ...patched(settings, patch), types: patchTypes(settings.types, types) }
}

function patchTypes(current: LimitsByType, patches: TypePatches = new Map()): LimitsByType {
  const types = new Map(current)
  for (const [type, patch] of patches) {
    const limits = patched<Limits>(types.get(type) ?? {}, patch)
    if (Object.keys(limits).length > 0) types.set(type, limits)
    else types.delete(type)
  }
  if (types.size > MAX_LIMITED_TYPES)
    throw invalid('The number of job types with limits', `at most ${MAX_LIMITED_TYPES}`, types.size)
  return types
}

function patched<T extends object>(current: T, patch: Patch<T>): T {
  return Object.fromEntries(
    Object.entries({ ...current, ...patch }).filter(([, value]) => value !== null),
  ) as T
}
