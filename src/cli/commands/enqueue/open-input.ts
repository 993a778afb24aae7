import { createReadStream } from 'node:fs'
import { access, constants, stat } from 'node:fs/promises'
import type { Readable } from 'node:stream'
import { Failure, messageOf } from '../../shared/failure.js'

/** Fails early for a file that cannot be read, so that no store is created for it. */
export async function openInput(path: string): Promise<Readable> {
  if (path === '-') return process.stdin
  try {
    await access(path, constants.R_OK)
    if ((await stat(path)).isDirectory()) throw new Error('it is a folder')
    return createReadStream(path)
  } catch (error) {
    throw new Failure('INVALID_INPUT', `Cannot read ${path}: ${messageOf(error)}`)
  }
}
