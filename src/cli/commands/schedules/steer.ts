import type { Command } from 'commander'
import { show } from '../../../base/show.js'
import type { ScheduleInfo, Schedules } from '../../../index.js'
import { printable } from '../../output/printable.js'
import { print, printJson } from '../../output/terminal.js'
import { confirm } from '../../shared/confirm.js'
import { commonOptions, withQueue } from '../../shared/connection.js'
import { Failure } from '../../shared/failure.js'
import { toRow } from './list.js'

export interface AskingFlags {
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
  readonly which: string
}

export function steering<Flags>(
  act: (target: Target, flags: Flags) => Promise<Report>,
): Action<Flags> {
  return async (tenant, name, flags, command) => {
    const common = commonOptions(command)
    const which = `schedule ${show(name)} of tenant ${show(tenant)}`
    const [result, sentence] = await withQueue(common, { create: false }, (quick) =>
      act({ schedules: quick.tenant(tenant).schedules, tenant, name, which }, flags),
    )
    await (common.json ? printJson(result) : print(printable(sentence)))
  }
}

export const pauseSchedule = steering(async ({ schedules, tenant, name, which }) => [
  toRow(tenant, await schedules.pause(name)),
  `Paused ${which}.`,
])

export const resumeSchedule = steering(async ({ schedules, tenant, name, which }) => {
  const info = await schedules.resume(name)
  return [toRow(tenant, info), `Resumed ${which}. ${outlook(info)}`]
})

export const runSchedule = steering(async ({ schedules, name, which }) => {
  const run = await schedules.runNow(name)
  return [
    run,
    run.created ? `Enqueued ${run.id}.` : `Enqueued nothing: ${run.id} of ${which} has not ended.`,
  ]
})

export const deleteSchedule = steering<AskingFlags>(async ({ schedules, name, which }, flags) => {
  if ((await schedules.get(name)) === undefined)
    throw new Failure('SCHEDULE_NOT_FOUND', `There is no ${which}. List them with quick schedules`)
  if (flags.dryRun) return [{ deleted: false, dryRun: true }, `Would delete ${which}.`]
  await confirm(`This deletes ${which}.`, flags)
  return [{ deleted: await schedules.delete(name), dryRun: false }, `Deleted ${which}.`]
})

function outlook({ state, nextRunAt }: ScheduleInfo): string {
  if (nextRunAt) return `Its next run is at ${nextRunAt.toISOString()}.`
  return state === 'finished' ? 'It has no runs left.' : 'It waits for its current run to end.'
}
