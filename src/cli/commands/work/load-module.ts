import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { show } from '../../../base/show.js'
import type { ExternalStore, Handler } from '../../../index.js'
import { Failure, messageOf } from '../../shared/failure.js'

const EXAMPLE = 'such as `export default [job.handler(async (payload) => {})]`'

export interface WorkModule {
  readonly handlers: readonly Handler[]
  readonly externalStores: readonly ExternalStore<unknown>[]
}

type Exports = Readonly<Record<string, unknown>>

export async function loadModule(path: string): Promise<WorkModule> {
  const exports = unwrapped(await load(path))
  return {
    handlers: handlersIn(path, exports.default),
    externalStores: storesIn(path, exports.externalStores ?? []),
  }
}

/** The export may be an array of handlers, or a single handler. */
function handlersIn(path: string, exported: unknown): Handler[] {
  if (exported === undefined) {
    throw invalidModule(`${path} has no default export. Give it an array of handlers, ${EXAMPLE}`)
  }
  const handlers: unknown[] = Array.isArray(exported) ? exported : [exported]
  if (handlers.length > 0 && handlers.every(isHandler)) return handlers
  const stray = handlers.findIndex((each) => !isHandler(each))
  const fault =
    Array.isArray(exported) && stray >= 0
      ? `its element ${stray} is ${show(handlers[stray])}`
      : `it is ${show(exported)}`
  throw invalidModule(
    `The default export of ${path} must be an array of handlers, ${EXAMPLE}, but ${fault}`,
  )
}

/** Checks only that the export is an array. `quick.external` checks each store. */
function storesIn(path: string, exported: unknown): ExternalStore<unknown>[] {
  if (Array.isArray(exported)) return exported
  // The message leaves the value out, since a store may hold a password.
  throw invalidModule(
    `The export externalStores of ${path} must be an array, such as \`export const externalStores = [store]\``,
  )
}

async function load(path: string): Promise<Exports> {
  const file = resolve(path)
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw invalidModule(`There is no file at ${file}`)
  }
  try {
    return await import(pathToFileURL(file).href)
  } catch (error) {
    const remedy =
      Object(error).code === 'ERR_UNKNOWN_FILE_EXTENSION'
        ? "For TypeScript, install tsx and set NODE_OPTIONS='--import tsx'"
        : 'Run the file by itself to see where'
    throw invalidModule(`Cannot load ${path}: ${messageOf(error).replaceAll('\n', ' ')}. ${remedy}`)
  }
}

/** An ES module that was compiled to CommonJS has its exports one level further down. */
function unwrapped(exports: Exports): Exports {
  return Object(exports.default).__esModule ? Object(exports.default) : exports
}

function isHandler(value: unknown): value is Handler {
  return typeof Object(value).job?.name === 'string'
}

function invalidModule(message: string): Failure {
  return new Failure('INVALID_MODULE', message)
}
