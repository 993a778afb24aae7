// Runs an exported function in a process of its own, so that no trial inherits another's heap.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'

const SELF = fileURLToPath(import.meta.url)
const TIME_LIMIT = 20 * 60_000

/** `result` is what the function returns. `ready` and `stop` pair with `untilStopped`. */
export function start(module, { name }, params, { execPath, onMessage } = {}) {
  const child = fork(SELF, [JSON.stringify({ module, name, params })], {
    execPath,
    execArgv: ['--expose-gc', ...(process.env.BENCH_NODE_FLAGS?.split(' ') ?? [])],
    serialization: 'advanced',
    stdio: ['ignore', 2, 2, 'ipc'],
    timeout: TIME_LIMIT,
  })
  let outcome
  let markReady
  const ready = new Promise((resolve) => {
    markReady = resolve
  })
  child.on('message', (message) => {
    if (message === 'ready') markReady()
    else if (Object.hasOwn(message, 'result')) outcome = message
    else onMessage?.(message)
  })
  const result = once(child, 'close').then(([code, signal]) => {
    if (outcome === undefined && !child.killed)
      throw new Error(`${name} ended with ${signal ?? code}`)
    return outcome?.result
  })
  const stop = () => {
    child.send('stop')
    return result
  }
  const kill = () => child.kill('SIGKILL') && result
  const readyOrEnded = Promise.race([ready, result])
  // A caller that awaits only `result` gets the failure there.
  readyOrEnded.catch(() => {})
  return { ready: readyOrEnded, result, stop, kill }
}

/** For a function that `start` runs: tells the parent that it is ready, and waits to be stopped. */
export function untilStopped() {
  process.send('ready')
  return once(process, 'message')
}

if (process.argv[1] === SELF) {
  const { module, name, params } = JSON.parse(process.argv[2])
  process.on('disconnect', () => process.exit(1))
  // Not awaited at the top level: the module imports this one.
  import(module)
    .then((exports) => exports[name](params))
    .then((result) => process.send({ result }, () => process.exit(0)))
}
