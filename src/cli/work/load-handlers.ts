import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { show } from '../../base/show.js'
import type { Handler } from '../../index.js'
import { Failure, messageOf } from '../failure.js'

const EXAMPLE = 'such as `export default [job.handler(async (payload) => {})]`'

/** The default export of a module: an array of handlers, or just one. */
export async function loadHandlers(path: string): Promise<Handler[]> {
  const exported = defaultExport(await load(path))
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

async function load(path: string): Promise<{ default?: unknown }> {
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

/** An ES module that was compiled to CommonJS has its default export one level further down. */
function defaultExport({ default: exported }: { default?: unknown }): unknown {
  return Object(exported).__esModule ? Object(exported).default : exported
}

function isHandler(value: unknown): value is Handler {
  return typeof Object(value).job?.name === 'string'
}

function invalidModule(message: string): Failure {
  return new Failure('INVALID_MODULE', message)
}
