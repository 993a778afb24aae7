import { type Command, Option } from 'commander'
import { sleep, systemClock } from '../../base/clock.js'
import { isOutage } from '../../base/errors.js'
import { unlessAborted } from '../../external/unless-aborted.js'
import type { Overview, Quick } from '../../index.js'
import { overviewLines, type SortBy } from '../output/overview.js'
import { printable } from '../output/printable.js'
import { Screen } from '../output/screen.js'
import { print, printJson } from '../output/terminal.js'
import { durationFlag, integerFlag } from '../shared/arguments.js'
import { commonOptions, withQueue } from '../shared/connection.js'
import { examples } from '../shared/help.js'
import { onStopSignal } from '../shared/signals.js'

interface Flags {
  readonly sort: SortBy
  readonly interval: number
  readonly drainWithin: number
  readonly limit: number
  readonly once?: boolean
}

const SORT_KEYS: Readonly<Record<string, SortBy>> = {
  b: 'backlog',
  l: 'lag',
  d: 'dead',
  r: 'running',
}
const QUIT_KEYS = ['q', '\x03', '\x04']
const KEY_HELP = 'Sort by [b]acklog, [l]ag, [d]ead or [r]unning, or [q]uit'
/**
 * The sample for each refresh until every tenant has been counted once. Those refreshes run without
 * a pause.
 */
const FIRST_SAMPLE = 10_000

export function addTop(program: Command): void {
  program
    .command('top')
    .description('watch the backlog, the fleet and the tenants that stand out')
    .addOption(
      new Option('--sort <by>', 'which tenants to list')
        .choices(Object.values(SORT_KEYS))
        .default('backlog'),
    )
    .option('--limit <n>', 'the most tenants to list', integerFlag('--limit', 1, 100), 15)
    .addOption(
      new Option('--interval <duration>', 'between updates')
        .argParser(durationFlag('--interval', 100))
        .default(1_000, '1s'),
    )
    .addOption(
      new Option(
        '--drain-within <duration>',
        'say how many workers would drain the backlog in this time',
      )
        .argParser(durationFlag('--drain-within', 1))
        .default(300_000, '5m'),
    )
    .option('--once', 'count every tenant, print and exit, as with --json or without a terminal')
    .addHelpText(
      'after',
      examples(
        'quick top',
        'quick top --sort lag --once',
        'quick top --json --drain-within 10m | jq .workersNeeded',
      ),
    )
    .action(top)
}

async function top(flags: Flags, command: Command): Promise<void> {
  const common = commonOptions(command)
  const { sort, drainWithin, once } = flags
  await withQueue(common, { create: false }, async (quick) => {
    if (!once && !common.json && process.stdout.isTTY && process.env.TERM !== 'dumb')
      return watch(quick, flags)
    const overview = await countAll(quick, flags)
    await (common.json ? printJson(overview) : print(...overviewLines(overview, sort, drainWithin)))
  })
}

/**
 * The forecast needs the enqueue rate, which takes two counts. Without consumers there is no
 * forecast, so one count is enough.
 */
async function countAll(quick: Quick, { limit, interval, drainWithin }: Flags): Promise<Overview> {
  const options = { sample: Number.POSITIVE_INFINITY, top: limit, drainWithin }
  const first = await quick.overview(options)
  if (first.consumers.length === 0) return first
  await sleep(systemClock, interval)
  return quick.overview(options)
}

async function watch(quick: Quick, { sort, limit, interval, drainWithin }: Flags): Promise<void> {
  const quit = new AbortController()
  let by = sort
  let latest: Overview | undefined
  let outageMessage: string | undefined
  const draw = (): void => {
    const lines = latest ? overviewLines(latest, by, drainWithin) : ['Counting...']
    screen.draw([
      ...lines.slice(0, screen.rows - 2),
      '',
      outageMessage ? printable(`Not up to date: ${outageMessage}`) : KEY_HELP,
    ])
  }
  const screen = new Screen((key) => {
    if (QUIT_KEYS.includes(key)) return quit.abort()
    by = SORT_KEYS[key] ?? by
    draw()
  })
  const stopListening = onStopSignal(() => quit.abort())
  const refresh = async (): Promise<void> => {
    try {
      const sample = latest && !latest.countedSince ? FIRST_SAMPLE : undefined
      latest = await quick.overview({ sample, top: limit, drainWithin })
      outageMessage = undefined
    } catch (error) {
      if (!isOutage(error)) throw error
      outageMessage = error.message
    }
  }
  try {
    while (!quit.signal.aborted) {
      draw()
      if (latest?.countedSince || outageMessage) await sleep(systemClock, interval, quit.signal)
      if (!quit.signal.aborted) await unlessAborted(refresh(), quit.signal)
    }
  } catch (error) {
    if (!quit.signal.aborted) throw error
  } finally {
    stopListening()
    screen.close()
  }
}
