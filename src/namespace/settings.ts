import { decode, encode, records } from '../base/records.js'
import type { Rate } from '../base/token-bucket.js'

/** A field that is undefined falls back to a default. Infinity is no limit, whatever the default. */
export interface Limits {
  readonly concurrency?: number
  readonly rateLimit?: Rate
  readonly paused?: boolean
}

export type LimitsByType = ReadonlyMap<string, Limits>

export interface TenantSettings extends Limits {
  readonly weight?: number
  readonly maxBacklog?: number
  readonly types: LimitsByType
}

export interface NamespaceSettings {
  readonly defaults: TenantSettings
  /** Limits on job types, which apply in each consumer, over all tenants. */
  readonly types: LimitsByType
}

export const NO_SETTINGS: TenantSettings = { types: new Map() }

export function withDefaults(own: TenantSettings, defaults: TenantSettings): TenantSettings {
  if (own === NO_SETTINGS) return defaults
  const types = new Map(defaults.types)
  for (const [type, limits] of own.types) types.set(type, { ...types.get(type), ...limits })
  return { ...defaults, ...own, types }
}

export function hasConcurrencyCap(settings: TenantSettings): boolean {
  if (settings.types.size === 0) return Number.isFinite(settings.concurrency)
  return [settings, ...settings.types.values()].some(({ concurrency }) =>
    Number.isFinite(concurrency),
  )
}

/** Returns an empty buffer when nothing is set. */
export function encodeTenantSettings(settings: TenantSettings): Buffer {
  return encode(records.TenantSettings, toTenantMessage(settings))
}

export function encodeNamespaceSettings({ defaults, types }: NamespaceSettings): Buffer {
  return encode(records.NamespaceSettings, {
    defaults: toTenantMessage(defaults),
    types: toTypeMessages(types),
  })
}

/** Settings that cannot be decoded count as none, so that they block nothing. */
export function decodeTenantSettings(value: Buffer | undefined): TenantSettings {
  return fromTenantMessage(decode(records.TenantSettings, value))
}

export function decodeNamespaceSettings(value: Buffer | undefined): NamespaceSettings {
  const message = decode(records.NamespaceSettings, value)
  return { defaults: fromTenantMessage(message?.defaults), types: fromTypeMessages(message?.types) }
}

function toTenantMessage(settings: TenantSettings): records.TenantSettings.$Properties {
  const { weight, maxBacklog, types } = settings
  return { weight, maxBacklog, limits: toLimitsMessage(settings), types: toTypeMessages(types) }
}

function toLimitsMessage({ concurrency, rateLimit, paused }: Limits): Limits | undefined {
  return concurrency || rateLimit || paused ? { concurrency, rateLimit, paused } : undefined
}

function toTypeMessages(types: LimitsByType): records.TypeLimits.$Properties[] {
  return Array.from(types, ([type, limits]) => ({ type, limits: toLimitsMessage(limits) })).filter(
    ({ limits }) => limits,
  )
}

function fromTenantMessage(
  message: records.TenantSettings.$Properties | null | undefined,
): TenantSettings {
  if (!message) return NO_SETTINGS
  const { weight, maxBacklog, limits, types } = message
  return {
    ...(weight && { weight }),
    ...(maxBacklog && { maxBacklog }),
    ...fromLimitsMessage(limits),
    types: fromTypeMessages(types),
  }
}

function fromLimitsMessage(message: records.Limits.$Properties | null | undefined): Limits {
  const { concurrency, rateLimit, paused } = message ?? {}
  const { max, per, burst } = rateLimit ?? {}
  return {
    ...(concurrency && { concurrency }),
    ...(max && per && burst && { rateLimit: { max, per, burst } }),
    ...(paused && { paused }),
  }
}

function fromTypeMessages(
  messages: records.TypeLimits.$Properties[] | null | undefined,
): LimitsByType {
  return new Map(messages?.map(({ type, limits }) => [type ?? '', fromLimitsMessage(limits)]))
}
