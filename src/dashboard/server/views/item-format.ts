// Payloads, progress and results may be large or binary, so the page gets them as truncated text.
import type { ItemInfo, ItemResult } from '../../../index.js'

const PREVIEW_LENGTH = 200
const FULL_LENGTH = 65_536

type AsText<T, Field extends keyof T> = Omit<T, Field> & Partial<Record<Field, string>>

export interface ItemRow
  extends Pick<ItemInfo, 'id' | 'type' | 'state' | 'vestsAt' | 'errorCount'> {
  readonly payload: string
  readonly lastError: string | undefined
}

export function itemRow(item: ItemInfo): ItemRow {
  const { id, type, state, vestsAt, errorCount } = item
  const error = item.errors.at(-1)
  const payload = asText(item.payload, PREVIEW_LENGTH, 0) ?? ''
  const lastError = error && truncate(`${error.name}: ${error.message}`, PREVIEW_LENGTH)
  return { id, type, state, vestsAt, errorCount, payload, lastError }
}

export function itemDetail(item: ItemInfo): AsText<ItemInfo, 'payload' | 'progress'> {
  return { ...item, payload: asText(item.payload), progress: asText(item.progress) }
}

export function resultDetail(result: ItemResult): AsText<ItemResult, 'value'> {
  return { ...result, value: asText(result.value) }
}

function asText(value: unknown, length = FULL_LENGTH, indent = 2): string | undefined {
  if (value === undefined) return undefined
  if (!Buffer.isBuffer(value)) return truncate(JSON.stringify(value, null, indent), length)
  const hex = value.subarray(0, length).toString('hex').replace(/../g, ' $&')
  return truncate(`${value.length} bytes:${hex}`, length)
}

function truncate(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}… (cut short)` : text
}
