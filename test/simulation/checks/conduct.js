import { rarePath } from '../world/landmarks.js'

const MAX_STEPS_AT_ONE_TIME = 20_000
/** In one process and one second, while no call is made and no handler starts. */
const MAX_FRUITLESS_TRANSACTIONS = 200
/** A call that `close()` cut short may be in one last back-off of the retry loop. */
const LONGEST_BACKOFF = 500

const CLOSE_TIMED_OUT = rarePath('close() reaches its deadline')

/** Nothing spins: neither with time standing still, nor against the store. */
export function checkSpinning(world) {
  let instant = { at: 0, steps: 0 }
  world.on('step', () => {
    if (instant.at !== world.now) instant = { at: world.now, steps: 0 }
    if (++instant.steps > MAX_STEPS_AT_ONE_TIME) world.fail('spinning', 'time has stopped passing')
  })

  const windows = new Map()
  for (const progress of ['call', 'run', 'delivery']) world.on(progress, () => windows.clear())
  world.on('attempt', (process) => {
    if (!(windows.get(process)?.endsAt > world.now))
      windows.set(process, { endsAt: world.now + 1_000, transactions: 0 })
    if (++windows.get(process).transactions > MAX_FRUITLESS_TRANSACTIONS)
      world.fail('spinning', `${process.name} keeps starting transactions that lead to nothing`)
  })
}

/** `close()` returns by its deadline, and leaves no timer to keep the process alive. */
export function checkClosing(world) {
  world.on('close', async (process, { timeout, closed }) => {
    const fail = (message) => world.fail('closing', `${process.name} ${message}`)
    const since = world.now
    const cancel = world.scheduler.after(timeout + 1, () => {
      if (process.isAlive && process.lateUntil < since) fail(`is still closing after ${timeout}ms`)
    })
    await closed
    cancel()
    if (world.now >= since + timeout) world.reach(CLOSE_TIMED_OUT)
    await process.sleep(world.isShuttingDown ? 0 : LONGEST_BACKOFF)
    const delays = Array.from(process.timers, ({ delay }) => `${delay}ms`)
    if (delays.length > 0) fail(`has closed, and left timers of ${delays.join(', ')}`)
  })
}
