import { describe, expect, test } from 'vitest'
import { defineJob } from '../../../src/index.js'
import { scratchQueue, sharedKinds, testOnce } from '../../support/cli.js'
import { upTo } from '../../support/handlers.js'

const report = defineJob('report')

describe.each(sharedKinds)('on %s', (kind) => {
  test("quick schedules lists one tenant's schedules, or every tenant's across pages", async () => {
    const { quick, cli } = await scratchQueue(kind)
    const acme = quick.tenant('acme').schedules
    await acme.declare('nightly', report, null, { cron: '0 3 * * *', timeZone: 'Europe/Paris' })
    await acme.declare('poll', report, null, { afterEachRun: '90m' })
    await quick.local().schedules.declare('sweep', report, null, { every: '1h' })
    await Promise.all(
      upTo(101).flatMap((index) => [
        quick.tenant('many').schedules.declare(`s${index}`, report, null, { every: '1d' }),
        quick.tenant(`t${index}`).schedules.declare('s', report, null, { every: '1d' }),
      ]),
    )
    const [one, all] = await Promise.all([cli(['schedules', 'acme']), cli(['schedules', '--json'])])
    expect(one.stdout.split('\n')).toEqual([
      expect.stringMatching(/^TENANT +NAME +TYPE +WHEN +NEXT +LAST +RUNS +STATE$/),
      expect.stringMatching(
        /^acme +nightly +report +0 3 \* \* \* \(Europe\/Paris\) +in \w+ +- +0 +active$/,
      ),
      expect.stringMatching(/^acme +poll +report +90m after each run +in 90m/),
      '',
    ])
    const rows = JSON.parse(all.stdout)
    expect(rows).toHaveLength(205)
    expect(rows[0]).toMatchObject({ tenant: '@local:default', name: 'sweep', every: 3_600_000 })
  })
})

testOnce(
  'quick schedules pauses, resumes and runs a schedule, and names one that does not exist',
  async () => {
    const { quick, cli } = await scratchQueue('embedded')
    const acme = quick.tenant('acme')
    await acme.schedules.declare('s', report, null, { every: '1h' })
    expect(
      JSON.parse((await cli(['schedules', 'pause', 'acme', 's', '--json'])).stdout).state,
    ).toBe('paused')
    const [resumed, run, missing] = await Promise.all([
      cli(['schedules', 'resume', 'acme', 's']),
      cli(['schedules', 'run', 'acme', 's', '--json']),
      cli(['schedules', 'delete', 'acme', 'typo', '--yes']),
    ])
    expect(resumed.stdout).toMatch(/^Resumed schedule 's' of tenant 'acme'\. Its next run is at 20/)
    expect(await acme.item(JSON.parse(run.stdout).id)).toMatchObject({ type: 'report' })
    expect(missing.stderr).toMatch(/no schedule 'typo'/)
    expect(missing.code).not.toBe(0)
  },
)

testOnce('a backfill and a delete change nothing without --yes, or with --dry-run', async () => {
  const { quick, cli } = await scratchQueue('embedded')
  const acme = quick.tenant('acme')
  await acme.schedules.declare('s', report, null, { cron: '@daily' })
  const backfill = [
    'schedules',
    'backfill',
    'acme',
    's',
    '--from',
    '2024-01-01T00:00Z',
    '--to',
    '2024-01-10T00:00Z',
  ]
  const remove = ['schedules', 'delete', 'acme', 's']
  const endings = await Promise.all(
    [backfill, remove].flatMap((args) => [cli(args), cli([...args, '--dry-run'])]),
  )
  expect(endings.map(({ code, stdout, stderr }) => [code === 0, stdout + stderr])).toEqual([
    [false, expect.stringMatching(/This enqueues 10 runs.*--yes/)],
    [true, "Would enqueue 10 runs of schedule 's' of tenant 'acme'.\n"],
    [false, expect.stringMatching(/This deletes schedule 's'.*--yes/)],
    [true, "Would delete schedule 's' of tenant 'acme'.\n"],
  ])
  expect([(await acme.stats()).total, (await acme.schedules.list()).length]).toEqual([0, 1])

  expect(JSON.parse((await cli([...backfill, '--yes', '--json'])).stdout)).toEqual({
    occurrences: 10,
    enqueued: 10,
    skipped: 0,
    dryRun: false,
  })
  expect((await cli([...remove, '-y'])).code).toBe(0)
  expect([(await acme.stats()).total, await acme.schedules.list()]).toEqual([10, []])
})
