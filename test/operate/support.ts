import { pino } from 'pino'
import { onTestFinished } from 'vitest'
import { systemRandom } from '../../src/base/random.js'
import { openQuick } from '../../src/client/open-quick.js'
import { openMemoryStore } from '../../src/store/embedded/memory-store.js'
import { Subspace } from '../../src/store/keys.js'
import { encodeFence } from '../../src/tenant/fence.js'
import { updateLease } from '../../src/zone/batch-lease.js'
import { ManualClock } from '../support/manual-clock.js'
import { ObservedStore } from '../support/observed-store.js'
import { openScratchStore, type StoreKind } from '../support/stores.js'
import { openJobsZone } from '../zone/jobs-zone.js'

export async function collect<T>(values: AsyncIterable<T>) {
  const all: T[] = []
  for await (const value of values) all.push(value)
  return all
}

export async function openOperated(kind: StoreKind) {
  const world = await openJobsZone(kind)
  const { clock, lease, inZone, tamper, keysOf, cluster } = world
  return {
    ...world,
    /** Makes acme's first ready items dead. */
    async kill(count: number) {
      for (const held of await lease(count)) {
        const outcomes = new Map(
          held.items.map(({ record }, place) => [place, { kind: 'dead', record } as const]),
        )
        await inZone((zone) => updateLease(zone, held, { outcomes }, clock.now()))
      }
    },
    /** Leaves a tenant as a mover does while it copies: closed, and without its pointer. */
    close: (tenant: string) =>
      tamper(async (tx) => {
        const at = clock.now()
        const transfer = {
          kind: 'move',
          id: 1,
          startedAt: at,
          aliveAt: at,
          keys: 0,
          bytes: 0,
          isArriving: false,
          cursor: Buffer.of(),
          buckets: [],
        } as const
        tx.set(
          keysOf(tenant).fence,
          encodeFence({ state: 'closed', peer: { id: 'w', name: 'west' }, transfer }),
        )
        cluster.topLevel.deletePointer(tx, tenant, await cluster.topLevel.readPointer(tx, tenant))
      }),
  }
}

/** Tenants whose names end in `w` live in west, and the others in east, which is of this kind. */
export async function openTwoClusters(kind: StoreKind) {
  const { store, space } = await openScratchStore(kind)
  const spare = await openMemoryStore()
  onTestFinished(() => spare.close())
  const [east, west] = [new ObservedStore(store), new ObservedStore(spare)]
  const namespace = String(new Subspace().parts(space.prefix)[1])
  const place = (tenant: string) => (tenant.endsWith('w') ? 'west' : 'east')
  const quick = await openQuick(
    new Map([
      ['east', async () => east],
      ['west', async () => west],
    ]),
    { namespace, create: true, shards: undefined, timeout: 1, place },
    { clock: new ManualClock(), random: systemRandom, log: pino({ level: 'silent' }) },
  )
  onTestFinished(() => quick.close())
  return { quick, west }
}
