// What a noisy tenant does beside a quiet one. `prepare` runs before the consumers start, and `act`
// while the quiet tenant is measured. `act` has a process of its own unless it `sharesConnection`.
import { defineJob, fanOut } from '../../dist/index.js'
import { expectEqual, inFlight, now, openLoop, sleep, upTo } from './measure.js'

const [noop, unhandled, poison, split] = ['noop', 'unhandled', 'poison', 'split'].map((name) =>
  defineJob(name),
)
const types = upTo(500).map((n) => defineJob(`type-${n}`))
const entries = (count) => upTo(count).map((payload) => ({ payload }))

export function handlersFor(neighbour) {
  const inParts = (count) =>
    fanOut(
      upTo(count).map((payload) => ({ job: noop, payload })),
      { afterAll: { job: noop, payload: 0 } },
    )
  return [
    noop.handler(() => {}),
    poison.handler(() => process.kill(process.pid, 'SIGKILL')),
    split.handler(inParts),
    ...(NEIGHBOURS[neighbour].types ?? []).map((type) => type.handler(() => {})),
  ]
}

async function repeatFor(seconds, call) {
  for (const end = now() + seconds * 1_000; now() < end; ) await call()
}

const hotKey = (options) => ({
  sharesConnection: true,
  act: (tenant, { seconds }) =>
    openLoop({ rate: 500, seconds }, () => tenant.enqueue(noop, 0, options)),
})

export const NEIGHBOURS = {
  nothing: { act() {} },
  'poison items': {
    consumers: 3,
    // Longer than a lease, so that the items come back.
    seconds: 15,
    async act(tenant) {
      for (const _ of upTo(3)) {
        await tenant.enqueue(poison, 0)
        await sleep(1_500)
      }
    },
  },
  'fan-outs of 10,000': {
    act: (tenant, { size }) =>
      tenant.enqueueMany(
        split,
        upTo(30).map(() => ({ payload: size })),
      ),
  },
  'a hot unique key': hotKey({ unique: 'hot' }),
  'a hot orderKey': hotKey({ orderKey: 'hot' }),
  'payloads of 4 MiB': {
    act(tenant, { seconds }) {
      const payload = 'x'.repeat(4 * 1024 * 1024 - 2)
      return repeatFor(seconds, () =>
        Promise.all([sleep(400), ...upTo(4).map(() => tenant.enqueue(noop, payload))]),
      )
    },
  },
  '500 job types': {
    types,
    act: (tenant, { seconds }) =>
      repeatFor(seconds, () =>
        Promise.all([sleep(250), ...types.map((type) => tenant.enqueue(type, 0))]),
      ),
  },
  'a purge': {
    prepare: (tenant, { size }) =>
      inFlight(1, 20, () => tenant.enqueueMany(unhandled, entries(size))),
    async act(tenant, { size }) {
      expectEqual('Items purged', (await tenant.purge()).count, 20 * size)
    },
  },
  '10,000 schedules': {
    // Due together every five seconds, and so at least once while the quiet tenant is measured.
    prepare: (tenant, { size }) =>
      inFlight(64, size, (n) =>
        tenant.schedules.declare(`schedule-${n}`, noop, n, { cron: '*/5 * * * * *' }),
      ),
    act() {},
  },
}
