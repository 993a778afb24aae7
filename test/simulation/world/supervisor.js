import { QuickError } from '../../../dist/index.js'
import { fault } from './landmarks.js'
import { Process } from './process.js'

const SKEW = fault('clock skew', 0.8)

/** Keeps a process running `main` under this name, and starts another whenever it exits. */
export function supervise(world, name, main = async () => {}, life = 1) {
  const { dice, scheduler } = world
  const process = new Process(world, `${name}.${life}`)
  if (world.strikes(SKEW, process)) process.moveClock(dice.pick([-1, 1]) * dice.span(5, 3_000))
  process.onExit = () =>
    scheduler.after(dice.span(5, 400), () => {
      if (!world.isShuttingDown) supervise(world, name, main, life + 1)
    })
  process.after(0, async () => {
    try {
      await process.connect()
      await main(process)
      world.trace(process, 'is up')
    } catch (error) {
      if (!(error instanceof QuickError) || error.code === 'INVALID_ARGUMENT') throw error
      world.trace(process, `could not start: ${error.code}`)
      process.kill()
    }
  })
}
