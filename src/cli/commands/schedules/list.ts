import type { Command } from 'commander'
import type { Quick, ScheduleInfo } from '../../../index.js'
import { withBase64 } from '../../output/items.js'
import { printListing } from '../../output/listing.js'
import type { Column } from '../../output/table.js'
import { exactDuration, relativeTime } from '../../output/wording.js'
import { commonOptions, withQueue } from '../../shared/connection.js'

const PAGE = 100
const TENANTS_AT_ONCE = 64

type Row = ScheduleInfo & { readonly tenant: string; readonly payloadBase64?: string }

const COLUMNS: readonly Column<Row>[] = [
  { title: 'TENANT', text: ({ tenant }) => tenant },
  { title: 'NAME', text: ({ name }) => name },
  { title: 'TYPE', text: ({ type }) => type },
  { title: 'WHEN', text: showTiming },
  { title: 'NEXT', text: ({ nextRunAt }) => showTime(nextRunAt) },
  { title: 'LAST', text: ({ lastRun }) => showTime(lastRun?.at) },
  { title: 'RUNS', count: ({ runs }) => runs },
  { title: 'STATE', text: ({ state, problem }) => (problem ? `${state}: ${problem}` : state) },
]

export async function listSchedules(
  tenant: string | undefined,
  _flags: object,
  command: Command,
): Promise<void> {
  const common = commonOptions(command)
  await withQueue(common, { create: false }, (quick) =>
    printListing(tenant === undefined ? ofEveryTenant(quick) : ofTenants(quick, [tenant]), {
      columns: COLUMNS,
      whenEmpty: 'No schedules.',
      json: common.json,
    }),
  )
}

export function toRow(tenant: string, info: ScheduleInfo): Row {
  return withBase64({ tenant, ...info })
}

async function* ofEveryTenant(quick: Quick): AsyncGenerator<Row> {
  const names: string[] = []
  for await (const { tenant } of quick.tenants())
    if (names.push(tenant) === TENANTS_AT_ONCE) yield* ofTenants(quick, names.splice(0))
  yield* ofTenants(quick, names)
}

/** Most tenants have one page at most, so the first pages are read together. */
async function* ofTenants(quick: Quick, names: readonly string[]): AsyncGenerator<Row> {
  const read = (tenant: string, after?: string): Promise<ScheduleInfo[]> =>
    quick.tenant(tenant).schedules.list({ limit: PAGE, after })
  const firstPages = await Promise.all(names.map((tenant) => read(tenant)))
  for (const [index, tenant] of names.entries()) {
    let page = firstPages[index] ?? []
    while (page.length > 0) {
      yield* page.map((info) => toRow(tenant, info))
      page = page.length < PAGE ? [] : await read(tenant, page.at(-1)?.name)
    }
  }
}

function showTiming({ cron, timeZone, every, afterEachRun }: ScheduleInfo): string {
  if (cron) return `${cron} (${timeZone})`
  if (every) return `every ${exactDuration(every)}`
  return afterEachRun ? `${exactDuration(afterEachRun)} after each run` : '-'
}

function showTime(time: Date | undefined): string {
  return time ? relativeTime(time, Date.now()) : '-'
}
