import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { collect, job, nameOf, populate } from '../../move/fixtures.js'
import { scratchQueue, sharedKinds, testOnce } from '../../support/cli.js'
import { scratchUrls, storedIn } from '../../support/clusters.js'
import { scratchFolder } from '../../support/stores.js'

testOnce('a tenant is moved, and then all of them, to a store that did not exist', async () => {
  const { quick, url, cli } = await scratchQueue('embedded')
  for (const name of ['acme', 'bolt']) await populate(quick.tenant(name))
  await quick.local().enqueue(job, 1)
  const [target] = scratchUrls(['embedded']).urls
  const env = { QUICK_URL: `old=${url},new=${target}/store` }
  const one = await cli(['move', 'acme', 'new', '--json'], { env })
  expect(JSON.parse(one.stdout)).toMatchObject({
    tenant: 'acme',
    cluster: 'new',
    keys: expect.any(Number),
  })
  expect(await cli(['stats'])).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/WARN .* Some tenants may be left out\. Cluster 'new' holds/),
  })
  const all = await cli(['move', '--all', 'new'], { env })
  expect(all.stdout).toMatch(
    /^Moved 1 tenant to new: .*\nLeft in old: 1 local item and 0 schedules\./,
  )
  const stats = await cli(['stats', 'bolt', '--json', '--url', `${target}/store`])
  expect(JSON.parse(stats.stdout)).toMatchObject({ total: 2 })
})

testOnce(
  'move refuses a mix of forms and a source that does not exist, and says when there is nothing to abort',
  async () => {
    const { url, cli } = await scratchQueue('embedded')
    const typo = join(scratchFolder(), 'typo')
    const [mixed, missing, abort] = await Promise.all([
      cli(['move', '--all', 'acme', 'new']),
      cli(['move', '--all', 'new', '--url', `old=file:${typo},new=${url}`]),
      cli(['move', '--abort', 'acme']),
    ])
    expect(mixed).toMatchObject({ code: 2, stderr: expect.stringContaining('Give TENANT CLUSTER') })
    expect([missing.code, existsSync(typo)]).toEqual([3, false])
    expect(abort).toMatchObject({ code: 0, stdout: 'acme has no transfer to undo.\n' })
  },
)

test.each(sharedKinds)('on %s, a tenant is exported, deleted and imported', async (kind) => {
  const { quick, cli } = await scratchQueue(kind)
  const acme = quick.tenant('acme')
  await populate(acme, 1.1)
  const file = join(scratchFolder(), 'acme.quick')
  const { keys, bytes } = JSON.parse((await cli(['export', 'acme', file, '--json'])).stdout)
  const { total, dead } = await acme.stats()
  const items = total + dead
  const deleted = await cli(['delete', 'acme', '--yes', '--json'])
  expect(JSON.parse(deleted.stdout)).toEqual({ tenant: 'acme', dryRun: false, items, keys, bytes })
  expect(await nameOf(acme)).toBeUndefined()
  expect((await cli(['import', 'acme', '-'], { input: readFileSync(file) })).stdout).toMatch(
    `Imported acme: ${keys} keys`,
  )
  expect(await nameOf(acme)).toBe('Acme')
})

testOnce('nothing is deleted, overwritten or imported by mistake', async () => {
  const { quick, cli } = await scratchQueue('embedded')
  await populate(quick.tenant('acme'))
  const cwd = scratchFolder()
  writeFileSync(join(cwd, 'taken'), 'fdb-quick export 1\nprecious')
  const [unasked, dry, taken, typo, damaged] = await Promise.all(
    [
      ['delete', 'acme'],
      ['delete', 'acme', '--dry-run', '--yes'],
      ['export', 'acme', 'taken'],
      ['export', 'acne', 'new'],
      ['import', 'copy', 'taken'],
    ].map((args) => cli(args, { cwd })),
  )
  expect(unasked.stderr).toMatch(/Add --yes/)
  expect(dry.stdout).toMatch(/^Would delete acme: [1-9]\d* items?, \d+ keys/)
  expect(taken.stderr).toMatch(/Add --force/)
  expect(typo.stderr).toMatch(/acne has nothing stored/)
  expect(damaged).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('nothing was imported'),
  })
  expect(readdirSync(cwd)).toEqual(['taken'])
  expect(await nameOf(quick.tenant('acme'))).toBe('Acme')
})

testOnce('Ctrl-C undoes an import', async () => {
  const { quick, start } = await scratchQueue('embedded')
  await populate(quick.tenant('acme'), 3)
  const run = start(['import', 'copy', '-'])
  const file = await collect(quick.tenant('acme').export())
  // A pipe holds little, so the import is well under way once it has taken all this.
  await new Promise((resolve) => run.child.stdin.write(file.subarray(0, -1), resolve))
  run.signalGroup('SIGINT')
  expect(await run.ended).toMatchObject({ code: 130 })
  expect(await storedIn(quick, 'default', 'copy')).toEqual([])
  expect(await nameOf(quick.tenant('copy'))).toBeUndefined()
})
