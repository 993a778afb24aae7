import { createRequire } from 'node:module'
import { expect, onTestFinished, test } from 'vitest'
import { job, populate } from '../move/fixtures.js'
import { freezeAt, openClusters, problemsOf, secondClusterFile } from '../support/clusters.js'

test.runIf(secondClusterFile)(
  'within(tn) follows a tenant from one FoundationDB cluster to another',
  async () => {
    const { world, urls } = await openClusters(['foundationdb', 'foundationdb'])
    const fdb = createRequire(import.meta.url)('foundationdb')
    const [east, west] = urls.map((url) => fdb.open(url.slice('fdb:'.length)))
    onTestFinished(() => [east, west].forEach((db) => void db.close()))
    const [{ quick, acme }, unaware, mover] = [
      await world.start(),
      await world.start(),
      await world.start(),
    ]
    const key = Buffer.concat([acme.prefix, Buffer.of(0xff, 1)])
    const order = (db, value, tenant = acme) =>
      db.doTn(async (tn) => {
        tn.set(key, value)
        await tenant.within(tn).enqueue(job, 1)
      })
    await populate(acme)
    await order(east, 'before', unaware.acme)
    await expect(order(west, 'early')).rejects.toThrow(/not of cluster 'east'/)

    const { frozen, resume } = freezeAt(mover.links, 4)
    const moving = mover.acme.moveTo('west')
    await frozen
    for (const db of [east, west])
      await expect(order(db, 'during')).rejects.toMatchObject({ code: 'TENANT_MOVING' })
    resume()
    await moving

    await expect(order(east, 'late')).rejects.toMatchObject({
      code: 'WRONG_CLUSTER',
      message: expect.stringContaining("'west'"),
    })
    expect([await east.get(key), String(await west.get(key))]).toEqual([undefined, 'before'])
    await order(west, 'after', unaware.acme)
    expect(await acme.stats()).toMatchObject({ total: 4 })
    expect(await problemsOf(quick)).toEqual([])
  },
)
