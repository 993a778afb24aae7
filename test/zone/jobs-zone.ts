import { randomUUID } from 'node:crypto'
import { defineJob } from '../../src/index.js'
import { verifyZone } from '../../src/operate/verify/check-zone.js'
import { leaseItems } from '../../src/zone/batch-lease.js'
import { readCounts } from '../../src/zone/counts.js'
import { setAsideDamaged } from '../../src/zone/dead.js'
import { Head, vestedBy } from '../../src/zone/head.js'
import { reclaimExpired } from '../../src/zone/reclaim.js'
import type { Zone } from '../../src/zone/zone.js'
import type { StoreKind } from '../support/stores.js'
import { openWorld } from '../support/world.js'

export const mail = defineJob('mail')
export const sms = defineJob('sms')
export const GARBAGE = Buffer.of(0xff, 0xff, 0xff)
export const LEASE = 10_000

export const entries = (count: number, options: object = {}) =>
  Array.from({ length: count }, (_, payload) => ({ payload, ...options }))

/** A world in which the test does a consumer's work on acme's zone, step by step. */
export async function openJobsZone(kind: StoreKind) {
  const world = await openWorld(kind)
  const { clock, cluster } = world
  const keys = world.keysOf('acme').jobs
  const inZone = <T>(body: (zone: Zone) => T | Promise<T>) =>
    cluster.db.write(async (tx) => body({ tx, keys }))
  return {
    ...world,
    keys,
    inZone,
    lease: (items: number, { alone = false, byRange = true } = {}) =>
      inZone(async (zone) => {
        const head = new Head(zone, (await readCounts(zone)).keys(), vestedBy(clock.now()))
        const found = await head.next({ items, bytes: 1e8 })
        return leaseItems(zone, setAsideDamaged(zone, found, clock.now()), {
          holder: 'tester',
          expiresAt: clock.now() + LEASE,
          clearByRangeBefore: byRange ? Number.POSITIVE_INFINITY : 0,
          newLeaseId: randomUUID,
          needsOwnLease: () => alone,
          reportsStart: () => false,
        })
      }),
    reclaim: () =>
      inZone(async (zone) => reclaimExpired(zone, await readCounts(zone), clock.now())),
    findings: async () => (await verifyZone(cluster.db, keys)).findings,
    /** Runs `rival` just before the next commit. */
    race(rival: () => unknown) {
      world.link.beforeCommit = () => {
        world.link.beforeCommit = undefined
        return rival()
      }
    },
  }
}
