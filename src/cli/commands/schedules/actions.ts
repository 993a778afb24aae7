import type { Command } from 'commander'
import { show } from '../../../base/show.js'
import type { ScheduleInfo, Schedules } from '../../../index.js'
import { printable } from '../../output/printable.js'
import { print, printJson } from '../../output/terminal.js'
import { confirm } from '../../shared/confirm.js'
import { commonOptions, withQueue } from '../../shared/connection.js'
import { Failure } from '../../shared/failure.js'
import { toRow } from './list.js'

export interface ConfirmFlags {
  readonly yes?: boolean
  readonly dryRun?: boolean
}

/** What a command has done, for a script and for a person. */
export type Report = readonly [json: object, sentence: string]

type Action<Flags> = (tenant: string, name: string, flags: Flags, command: Command) => Promise<void>

interface Target {
  readonly schedules: Schedules
  readonly tenant: string
  readonly name: string
  /** Such as `schedule 'nightly' of tenant 'acme'`. */
  readonly label: string
}

export function scheduleAction<Flags>(
  act: (target: Target, flags: Flags) => Promise<Report>,
): Action<Flags> {
  return async (tenant, name, flags, command) => {
    const common = commonOptions(command)
    const label = `schedule ${show(name)} of tenant ${show(tenant)}`
    const [result, sentence] = await withQueue(common, { create: false }, (quick) =>
      act({ schedules: quick.tenant(tenant).schedules, tenant, name, label }, flags),
    )
    await (common.json ? printJson(result) : print(printable(sentence)))
  }
}

export const pauseSchedule = scheduleAction(async ({ schedules, tenant, name, label }) => [
  toRow(tenant, await schedules.pause(name)),
  `Paused ${label}.`,
])

export const resumeSchedule = scheduleAction(async ({ schedules, tenant, name, label }) => {
  const info = await schedules.resume(name)
  return [toRow(tenant, info), `Resumed ${label}. ${describeNextRun(info)}`]
})

export const runSchedule = scheduleAction(async ({ schedules, name, label }) => {
  const run = await schedules.runNow(name)
  return [
    run,
    run.created ? `Enqueued ${run.id}.` : `Enqueued nothing: ${run.id} of ${label} has not ended.`,
  ]
})

export const deleteSchedule = scheduleAction<ConfirmFlags>(
  async ({ schedules, name, label }, flags) => {
    if ((await schedules.get(name)) === undefined)
      throw new Failure(
        'SCHEDULE_NOT_FOUND',
        `There is no ${label}. List them with quick schedules`,
      )
    if (flags.dryRun) return [{ deleted: false, dryRun: true }, `Would delete ${label}.`]
    await confirm(`This deletes ${label}.`, flags)
    return [{ deleted: await schedules.delete(name), dryRun: false }, `Deleted ${label}.`]
  },
)

function describeNextRun({ state, nextRunAt }: ScheduleInfo): string {
  if (nextRunAt) return `Its next run is at ${nextRunAt.toISOString()}.`
  return state === 'finished' ? 'It has no runs left.' : 'It waits for its current run to end.'
}
