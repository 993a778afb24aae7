// `quick enqueue`: enqueues one item from the arguments, or many from `--file`. A file is streamed
// through decode-text.ts (bytes to text), splitter.ts (text to items) and entry.ts (parsing).
// bulk-enqueue.ts drives those steps, and reports exactly which items were enqueued.

import { type Command, Option } from 'commander'
import { LIMITS } from '../../../base/limits.js'
import { defineJob, type EnqueueOptions } from '../../../index.js'
import { printable } from '../../output/printable.js'
import { print, printJson } from '../../output/terminal.js'
import { durationFlag, integerFlag, parsePayload, timeFlag } from '../../shared/arguments.js'
import { type CommonOptions, commonOptions, withQueue } from '../../shared/connection.js'
import { Failure } from '../../shared/failure.js'
import { examples } from '../../shared/help.js'
import { interruption } from '../../shared/signals.js'
import { BulkEnqueue } from './bulk-enqueue.js'
import { openInput } from './open-input.js'
import { describeReport } from './report.js'

interface Flags extends EnqueueOptions {
  readonly file?: string
}

const FILE_HELP = `
An item in a file has "tenant" and "type", and may have "payload", "delay", "runAt",
"priority", "id", "dedupeFor", "unique", "orderKey", "expiresIn" and "expiresAt". At a
bad item the command stops: those before it are enqueued, and the rest are not.`

export function addEnqueue(program: Command): void {
  program
    .command('enqueue')
    .description('enqueue one item, or a file of them')
    .argument('[tenant]', 'whose item it is')
    .argument('[type]', 'its job type')
    .argument('[payload]', 'its payload, as JSON')
    .option('--delay <duration>', 'wait this long, such as 30s or 5m', durationFlag('--delay'))
    .addOption(
      new Option('--run-at <time>', 'wait until this time, such as 2030-01-01T09:00Z')
        .argParser(timeFlag('--run-at'))
        .conflicts('delay'),
    )
    .option(
      '--priority <n>',
      'lower runs first (default: 0)',
      integerFlag('--priority', -LIMITS.priority, LIMITS.priority),
    )
    .option('--id <id>', 'enqueue nothing if an item with this id is queued or dead')
    .option(
      '--dedupe-for <duration>',
      'keep the id taken this long, even once the item has run',
      durationFlag('--dedupe-for'),
    )
    .option('--unique <key>', 'enqueue nothing if an item of this type is pending under this key')
    .option('--order-key <key>', 'run after the earlier items with this key, one at a time')
    .option(
      '--expires-in <duration>',
      'remove it if it has not started within this time',
      durationFlag('--expires-in', 1),
    )
    .addOption(
      new Option('--expires-at <time>', 'or by this time')
        .argParser(timeFlag('--expires-at'))
        .conflicts('expiresIn'),
    )
    .addOption(
      new Option('--file <path>', 'read JSON Lines or a JSON array; - is standard input').conflicts(
        [
          'delay',
          'runAt',
          'priority',
          'id',
          'dedupeFor',
          'unique',
          'orderKey',
          'expiresIn',
          'expiresAt',
        ],
      ),
    )
    .addHelpText('after', FILE_HELP)
    .addHelpText(
      'after',
      examples(
        `quick enqueue acme send-receipt '{"orderId":1}'`,
        `quick enqueue acme send-receipt '{"orderId":2}' --delay 5m --id receipt-2`,
        'quick enqueue --file items.jsonl',
        `echo '{"tenant":"acme","type":"ping"}' | quick enqueue --file -`,
      ),
    )
    .action(enqueue)
}

function enqueue(
  tenant: string | undefined,
  type: string | undefined,
  payload: string | undefined,
  { file, ...options }: Flags,
  command: Command,
): Promise<void> {
  const common = commonOptions(command)
  if (file !== undefined && tenant === undefined) return enqueueFile(file, common)
  if (file === undefined && tenant !== undefined && type !== undefined) {
    return enqueueOne({ tenant, type, payload: parsePayload(payload), options }, common)
  }
  throw new Failure('INVALID_ARGUMENT', 'Give either TENANT TYPE [PAYLOAD], or --file. See --help')
}

async function enqueueOne(
  item: { tenant: string; type: string; payload: unknown; options: EnqueueOptions },
  common: CommonOptions,
): Promise<void> {
  const job = defineJob(item.type)
  const result = await withQueue(common, { create: true }, (quick) =>
    quick.tenant(item.tenant).enqueue(job, item.payload, item.options),
  )
  if (common.json) return printJson(result)
  const id = printable(result.id)
  const cause = item.options.unique ? `${id} is pending under that key` : `the id ${id} is taken`
  await print(result.created ? `Enqueued ${id}` : `Enqueued nothing: ${cause}.`)
}

async function enqueueFile(path: string, common: CommonOptions): Promise<void> {
  const input = await openInput(path)
  const { report, failure } = await withQueue(common, { create: true }, (quick) =>
    new BulkEnqueue(quick).run(input, interruption()),
  )
  await (common.json ? printJson(report) : print(...describeReport(report)))
  if (failure) throw failure
}
