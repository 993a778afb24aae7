import { abortSignal, type Check, callable, options } from '../base/checks.js'

/** How much of a tenant's stored keys and values was carried, or removed. */
export interface Transferred {
  readonly keys: number
  readonly bytes: number
}

export interface TransferProgress extends Transferred {
  /** About what `bytes` will come to. It is not known for an import, or when all tenants move. */
  readonly totalBytes?: number
}

export interface TransferOptions {
  /** Stops the transfer, and undoes it. A deletion cannot be stopped once it has closed the tenant. */
  readonly signal?: AbortSignal
  /** Called about once a megabyte. To give a total, the tenant is read through before it is closed. */
  onProgress?(progress: TransferProgress): void
}

export const NOTHING: Transferred = { keys: 0, bytes: 0 }

export const transferOptions: Check<TransferOptions> = options({
  signal: abortSignal,
  onProgress: callable<(progress: TransferProgress) => void>(),
})

export function plus(one: Transferred, other: Transferred): Transferred {
  return { keys: one.keys + other.keys, bytes: one.bytes + other.bytes }
}
