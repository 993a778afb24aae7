import { statSync } from 'node:fs'
import { join } from 'node:path'
import { Workload } from '../workload.js'
import { startCluster } from './foundationdb.js'

const RATE = 1_000
const SAMPLES = 60
/** How much larger the last third of a run may be than the middle one. The first is a warm-up. */
const TOLERANCE = { heap: 0.05, resident: 0.1, file: 0.1 }
/** Left alone, V8 takes minutes to grow its young generations, which would pass for a leak. */
const MEASURABLE = ['--expose-gc', '--min-semi-space-size=4', '--max-semi-space-size=4']

export async function soak(stage) {
  const store = stage.folder('store')
  const sizes = []
  const workload = new Workload(stage, `file:${store}`)
  await runSteadily(stage, workload, () => sizes.push(statSync(join(store, 'data.mdb')).size))
  expectFlat(stage, 'data.mdb', sizes, TOLERANCE.file)
  await workload.finish()
}

export async function soakOnFoundationDb(stage) {
  const workload = new Workload(stage, (await startCluster(stage)).url)
  await runSteadily(stage, workload)
  await workload.finish()
}

async function runSteadily(stage, workload, sample = () => {}) {
  const sampleEvery = stage.scaled(600_000, 30_000) / SAMPLES
  workload.produce(RATE)
  workload.consume({ sampleEvery, nodeFlags: MEASURABLE })
  await workload.crew.ready()
  const startedAt = Date.now()
  for (let taken = 1; taken <= SAMPLES; taken++) {
    await stage.sleep(Math.max(0, startedAt + taken * sampleEvery - Date.now()))
    // Effects are the app's data. Left in the store, they would be growth of this script's making.
    await workload.collectEffects()
    sample()
  }
  for (const { name, memory } of workload.crew.all('consumer')) {
    for (const kind of ['heap', 'resident']) {
      const samples = memory.map((each) => each[kind])
      expectFlat(stage, `${name} ${kind}`, samples, TOLERANCE[kind])
    }
  }
}

function expectFlat(stage, name, samples, tolerance) {
  const third = Math.floor(samples.length / 3)
  const thirds = [0, 1, 2].map((part) => median(samples.slice(part * third, (part + 1) * third)))
  const megabytes = thirds.map((bytes) => Math.round(bytes / 1e4) / 100)
  stage.figures.megabytesByThird = { ...stage.figures.megabytesByThird, [name]: megabytes }
  stage.expect(
    thirds[2] <= thirds[1] * (1 + tolerance),
    `${name} is still growing: ${megabytes.join(', ')} MB in each third of the run`,
  )
}

function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1]
}
