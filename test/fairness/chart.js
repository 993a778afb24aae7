import { lineChart } from '../../scripts/bench/charts.js'
import { sharesIn } from './model.js'
import { runWorkload } from './run-workload.js'
import { workersHeld } from './stretches.js'

const STEP = 10_000
const type = { name: 'plain', kind: 'plain' }
const TENANTS = [
  { name: '50 ms items', length: 50 },
  { name: '1 s items, weight 2', length: 1_000, weight: 2 },
  { name: '30 s items', length: 30_000 },
  { name: '30 s items, leaves', length: 30_000, isPresent: [true, false, false] },
  { name: '1 s items, joins', length: 1_000, isPresent: [false, false, true] },
]
const WORKLOAD = {
  seed: 1,
  family: 'share',
  workers: 32,
  consumers: 1,
  latency: 2,
  reserveFrac: 0.05,
  phases: 3,
  phaseTime: 120_000,
  types: [type],
  tenants: TENANTS.map(({ name, length, weight = 1, isPresent = [true, true, true] }, index) => {
    const lengths = Array(3).fill({ least: 0.8 * length, most: 1.2 * length })
    return { name, index, weight, isPresent, jobs: [{ type, lengths }] }
  }),
}

/** Runs one fixed workload, and returns an SVG of the workers that each tenant held over time. */
export async function drawShares() {
  const { runs } = await runWorkload(WORKLOAD)
  const { phases, phaseTime, tenants } = WORKLOAD
  const series = tenants.map(({ name, index }) => ({
    name,
    points: Array.from({ length: (phases * phaseTime) / STEP }, (_, step) => [
      ((step + 0.5) * STEP) / 1_000,
      workersHeld(runs[index], { from: step * STEP, to: (step + 1) * STEP }),
    ]),
    dashed: Array.from({ length: phases }, (_, phase) =>
      [phase, phase + 1].map((edge) => [
        (edge * phaseTime) / 1_000,
        sharesIn(WORKLOAD, phase).shares[index],
      ]),
    ).flat(),
  }))
  return lineChart('Workers held, of 32, over time in seconds (dashed: the fair share)', series)
}
