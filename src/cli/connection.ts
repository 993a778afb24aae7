import type { Command } from 'commander'
import { type ConnectOptions, connect, type Quick } from '../index.js'

/** What every command takes. */
export interface CommonOptions {
  /** Undefined leaves the choice to `connect`. */
  readonly url: string | undefined
  readonly namespace: string | undefined
  readonly json: boolean
}

export function commonOptions(command: Command): CommonOptions {
  const { url, namespace, json = false } = command.optsWithGlobals<Partial<CommonOptions>>()
  return { url, namespace: namespace ?? (process.env.QUICK_NAMESPACE || undefined), json }
}

/** Connects for the length of `body`. Only a command that adds work should `create` a store. */
export async function withQueue<T>(
  { url, namespace }: Pick<CommonOptions, 'url' | 'namespace'>,
  options: ConnectOptions & { readonly create: boolean },
  body: (quick: Quick) => Promise<T>,
): Promise<T> {
  const quick = await connect(url, { namespace, ...options })
  try {
    return await body(quick)
  } finally {
    await quick.close()
  }
}
