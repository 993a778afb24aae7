import type { Rate } from '../base/token-bucket.js'
import type { LimitsByType, NamespaceSettings, TenantSettings } from '../namespace/settings.js'

export { type JobType, nameOfType } from '../job/job-type.js'

export interface LimitsInfo {
  readonly concurrency?: number
  /** With `per` in milliseconds. */
  readonly rateLimit?: Rate
  readonly paused?: boolean
}

/** Has only the fields that have been set. */
export interface TenantSettingsInfo extends LimitsInfo {
  readonly weight?: number
  readonly maxBacklog?: number
  readonly types: Readonly<Record<string, LimitsInfo>>
}

export interface NamespaceSettingsInfo {
  readonly defaults: TenantSettingsInfo
  readonly types: Readonly<Record<string, LimitsInfo>>
}

export function tenantSettingsInfo(settings: TenantSettings): TenantSettingsInfo {
  return { ...settings, types: byType(settings.types) }
}

export function namespaceSettingsInfo({
  defaults,
  types,
}: NamespaceSettings): NamespaceSettingsInfo {
  return { defaults: tenantSettingsInfo(defaults), types: byType(types) }
}

function byType(types: LimitsByType): Record<string, LimitsInfo> {
  return Object.fromEntries(types)
}
