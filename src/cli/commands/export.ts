import { open, rename, rm, stat } from 'node:fs/promises'
import type { Command } from 'commander'
import type { Quick, Transferred } from '../../index.js'
import { isEmptyTenant } from '../../move/index.js'
import { printable, toJson } from '../output/printable.js'
import { print, printError } from '../output/terminal.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { Failure, messageOf } from '../shared/failure.js'
import { examples } from '../shared/help.js'
import { runTransfer, showSize } from '../shared/run-transfer.js'

type Sink = (chunks: AsyncIterable<Uint8Array>, signal: AbortSignal | undefined) => Promise<void>

export function addExport(program: Command): void {
  program
    .command('export')
    .description('write all that a tenant owns to a file. A large tenant is closed meanwhile')
    .argument('<tenant>')
    .argument('<file>', '- for standard output')
    .option('--force', 'replace the file if it exists')
    .addHelpText(
      'after',
      examples('quick export acme acme.quick', 'quick export acme - | gzip > acme.quick.gz'),
    )
    .action(
      async (tenant: string, file: string, { force }: { force?: boolean }, command: Command) => {
        const common = commonOptions(command)
        const sink = file === '-' ? toStandardOutput() : await toFile(file, force)
        const size = await withQueue(common, { create: false }, (quick) =>
          exportTo(sink, quick, tenant),
        )
        const summary = common.json
          ? toJson({ tenant, file, ...size })
          : printable(`Exported ${tenant}: ${showSize(size)}.`)
        await (file === '-' ? printError(summary) : print(summary))
      },
    )
}

async function exportTo(sink: Sink, quick: Quick, name: string): Promise<Transferred> {
  const tenant = quick.tenant(name)
  // The empty export of a mistyped name would look like a good backup.
  if (await isEmptyTenant(quick.connection.router, tenant.route))
    throw new Failure(
      'INVALID_ARGUMENT',
      `Tenant ${name} has nothing stored. Check its name, and the namespace`,
    )
  let size: Transferred = { keys: 0, bytes: 0 }
  await runTransfer(`Exporting ${name}`, async ({ signal, onProgress }) => {
    const chunks = tenant.export({
      signal,
      onProgress(progress) {
        size = { keys: progress.keys, bytes: progress.bytes }
        onProgress?.(progress)
      },
    })
    await sink(chunks, signal)
  })
  return size
}

function toStandardOutput(): Sink {
  if (process.stdout.isTTY)
    throw new Failure(
      'INVALID_ARGUMENT',
      'An export is binary. Name a file, or redirect the output',
    )
  // A plain loop, since the export must have reopened the tenant before the connection closes.
  return async (chunks, signal) => {
    for await (const chunk of chunks) await writeOut(chunk, signal)
  }
}

/** A reader that has stalled must not keep Ctrl-C from reopening the tenant. */
function writeOut(chunk: Uint8Array, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted()
    const stop = (): void => reject(signal?.reason)
    signal?.addEventListener('abort', stop)
    process.stdout.write(chunk, (error) => {
      signal?.removeEventListener('abort', stop)
      if (error) reject(error)
      else resolve()
    })
  })
}

/** Writes to a temporary file, and renames it only once it is complete and on disk. */
async function toFile(path: string, force: boolean | undefined): Promise<Sink> {
  const existing = await stat(path).catch(() => undefined)
  if (existing && !existing.isFile())
    throw new Failure(
      'INVALID_ARGUMENT',
      `${path} is not a plain file. Name one, or - for standard output`,
    )
  if (existing && !force)
    throw new Failure('INVALID_ARGUMENT', `${path} exists. Add --force to replace it`)
  return async (chunks) => {
    const partial = `${path}.${process.pid}.partial`
    const file = await open(partial, 'wx', 0o600).catch((error: unknown) => {
      throw new Failure('INVALID_ARGUMENT', `Cannot write ${path}: ${messageOf(error)}`)
    })
    try {
      for await (const chunk of chunks) await file.writeFile(chunk)
      await file.sync()
      await rename(partial, path)
    } finally {
      await file.close()
      await rm(partial, { force: true })
    }
  }
}
