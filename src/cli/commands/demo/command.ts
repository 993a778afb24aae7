// `quick demo`: runs scenario.ts in a new namespace, with the handlers of jobs.ts. The producers
// and handlers record what they see in a Journal, which report.ts prints.

import { randomBytes } from 'node:crypto'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Command } from 'commander'
import { pino } from 'pino'
import { printable } from '../../output/printable.js'
import { bold, print, printJson } from '../../output/terminal.js'
import { commonOptions, withQueue } from '../../shared/connection.js'
import { Failure } from '../../shared/failure.js'
import { examples } from '../../shared/help.js'
import { interruption } from '../../shared/signals.js'
import { describeDemo } from './report.js'
import { runScenario } from './scenario.js'

const STORE_HELP = `
Without --url or $QUICK_URL, it uses a temporary folder and removes it. In any store
it makes a new namespace, whose name starts with --namespace if that is given.`

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('run a few tenants through the queue, and say what happened')
    .addHelpText('after', STORE_HELP)
    .addHelpText('after', examples('quick demo', 'quick demo --url fdb:'))
    .action(demo)
}

async function demo(_flags: object, command: Command): Promise<void> {
  const {
    url = process.env.QUICK_URL || undefined,
    namespace: prefix,
    storeTimeout,
    json,
  } = commonOptions(command)
  const namespace = [prefix, 'demo', randomBytes(6).toString('hex')].filter(Boolean).join('-')
  const stop = interruption()
  const place = url === undefined ? 'a temporary embedded store' : `${url}, namespace ${namespace}`
  if (!json) await print(`${bold('fdb-quick demo')}, on ${printable(place)}`, '')

  // The report describes the handlers' failures, so the consumer need not log them too.
  const options = { create: true, logger: pino({ level: 'silent' }) }
  const result = await withStore(url, (store) =>
    withQueue({ url: store, namespace, storeTimeout, json }, options, (quick) =>
      runScenario(quick, stop),
    ),
  )
  await (json ? printJson({ namespace, ...result }) : print(...describeDemo(result)))
  if (result.problems.length > 0) throw new Failure('PROBLEMS_FOUND', 'verify() found problems')
}

async function withStore<T>(
  url: string | undefined,
  body: (url: string) => Promise<T>,
): Promise<T> {
  if (url !== undefined) return body(url)
  const folder = await mkdtemp(join(tmpdir(), 'quick-demo-'))
  try {
    return await body(`file:${folder}`)
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}
