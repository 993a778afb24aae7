import type { Command } from 'commander'
import { show, showCount } from '../../base/show.js'
import type { BulkOptions, BulkProgress, BulkResult } from '../../index.js'
import { Trend, timeToDrain } from '../../operate/overview/forecast.js'
import { printable } from '../output/printable.js'
import { showingProgress } from '../output/progress-bar.js'
import { print, printJson } from '../output/terminal.js'
import { counted, showTimeLeft } from '../output/wording.js'
import { confirm } from './confirm.js'
import { asFailure, Failure } from './failure.js'
import { interruption } from './signals.js'

const VERBS = {
  remove: {
    does: 'permanently removes',
    doing: 'Removing',
    did: 'Removed',
    caveat: ' Dependants in a flow may be cancelled too.',
  },
  retry: { does: 'retries', doing: 'Retrying', did: 'Retried', caveat: '' },
} as const

type Verb = keyof typeof VERBS

export interface Safeguards {
  readonly yes?: boolean
  readonly dryRun?: boolean
}

export interface BulkCommand {
  readonly verb: Verb
  /** Such as `12 dead items in tenant 'acme'`. */
  describe(count: number): string
  run(options: BulkOptions): Promise<BulkResult>
}

export function withSafeguards(command: Command): Command {
  return command
    .option('--dry-run', 'say how many items it would touch, and change nothing')
    .option('-y, --yes', 'do not ask')
}

/**
 * Counts the items, asks for confirmation and then acts. It changes no more items than it counted,
 * and none that arrived later.
 */
export async function runBulk(
  bulk: BulkCommand,
  { yes, dryRun = false }: Safeguards,
  json: boolean,
): Promise<void> {
  const { does, did, caveat } = VERBS[bulk.verb]
  const asOf = new Date()
  const planned = await showingProgress('Counting', (bar) =>
    bulk.run({ dryRun: true, onProgress: ({ count }) => bar.update({ done: count }) }),
  )
  let result = planned
  if (!dryRun && planned.count > 0) {
    await confirm(`This ${does} ${bulk.describe(planned.count)}.${caveat}`, { yes })
    result = await carryOut(bulk, planned.count, asOf)
  }
  if (json) return printJson({ ...result, dryRun })
  const left =
    result.skipped > 0
      ? ` Left ${showCount(result.skipped)} that cannot be decoded, or wait for a signal.`
      : ''
  const summary = `${dryRun ? `Would ${bulk.verb}` : did} ${bulk.describe(result.count)}.${left}`
  await print(printable(dryRun && result.count > 0 ? summary + caveat : summary))
}

function carryOut(bulk: BulkCommand, total: number, asOf: Date): Promise<BulkResult> {
  const { doing, did } = VERBS[bulk.verb]
  const trend = new Trend()
  let done = 0
  return showingProgress(doing, async (bar) => {
    const onProgress = ({ count }: BulkProgress): void => {
      done = count
      const completedPerSecond = trend.add(Date.now(), done) ?? 0
      bar.update({
        done,
        total,
        note: showTimeLeft(timeToDrain({ backlog: total - done, completedPerSecond })),
      })
    }
    try {
      return await bulk.run({ asOf, limit: total, signal: interruption(), onProgress })
    } catch (error) {
      if (done === 0) throw error
      const { code, message } = asFailure(error)
      throw new Failure(
        code,
        `${message}. ${did} ${bulk.describe(done)} by then. Run it again for the rest`,
      )
    }
  })
}

/** Such as `12 dead items of type 'mail' in tenant 'acme'`. */
export function describeItems(
  tenant: string,
  count: number,
  { state, type }: { readonly state?: string; readonly type?: string },
): string {
  return `${counted(count, state ? `${state} item` : 'item')}${type === undefined ? '' : ` of type ${show(type)}`} in tenant ${show(tenant)}`
}
