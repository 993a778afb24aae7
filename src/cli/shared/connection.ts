import type { Command } from 'commander'
import { type ConnectOptions, connect, type Quick } from '../../index.js'
import { createLogger } from '../output/logger.js'

/** Short, so that someone at a terminal learns quickly that the store is unreachable. */
const OPERATOR_TIMEOUT = 5_000

/** The global options, which every command accepts. */
export interface CommonOptions {
  /** Undefined leaves the choice to `connect`. */
  readonly url: string | undefined
  readonly namespace: string | undefined
  readonly storeTimeout?: number | undefined
  readonly json: boolean
}

export function commonOptions(command: Command): CommonOptions {
  const {
    url,
    namespace,
    storeTimeout,
    json = false,
  } = command.optsWithGlobals<Partial<CommonOptions>>()
  return {
    url,
    namespace: namespace ?? (process.env.QUICK_NAMESPACE || undefined),
    storeTimeout,
    json,
  }
}

/** Connects for the length of `body`. Only a command that adds work should `create` a store. */
export async function withQueue<T>(
  { url, namespace, storeTimeout, json }: CommonOptions,
  options: Omit<ConnectOptions, 'timeout'> & { readonly create: boolean },
  body: (quick: Quick) => Promise<T>,
): Promise<T> {
  const timeout = storeTimeout ?? (options.create ? undefined : OPERATOR_TIMEOUT)
  const logger = createLogger({ logLevel: 'info', json })
  const quick = await connect(url, { namespace, timeout, logger, ...options })
  try {
    return await body(quick)
  } finally {
    await quick.close()
  }
}
