import { fork } from 'node:child_process'
import { randomInt } from 'node:crypto'

const WORKER = new URL('./worker/main.js', import.meta.url)
const STDERR_KEPT = 2_000

/** The producer and consumer processes of one scenario. One that ends unbidden fails the run. */
export class ProcessGroup {
  #stage
  #common
  #members = new Set()
  #started = 0

  /** `common` is the part of its orders that every process gets. */
  constructor(stage, common) {
    this.#stage = stage
    this.#common = common
    stage.defer(() => Promise.all(this.all().map((member) => this.#end(member, 'SIGKILL'))))
  }

  /** Called with a new process's pid, before it has its orders. */
  onStart = () => {}

  all(role) {
    return [...this.#members].filter(({ orders }) => role === undefined || orders.role === role)
  }

  start(orders) {
    this.#stage.signal.throwIfAborted()
    const name = `${orders.role}-${++this.#started}`
    const child = fork(WORKER, {
      execArgv: orders.nodeFlags ?? [],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    })
    const member = { name, orders, child, isReady: false, isDismissed: false, memory: [] }
    let stderr = ''
    child.stderr.on('data', (chunk) => {
      stderr = (stderr + chunk).slice(-STDERR_KEPT)
    })
    child.on('message', (message) => {
      if (message === 'ready') member.isReady = true
      else member.memory.push(message)
    })
    child.on('error', (error) => this.#stage.fail(`${name}: ${error.message}`))
    member.ended = new Promise((resolve) => {
      child.on('exit', (code, signal) => {
        this.#members.delete(member)
        if (!member.isDismissed || (code !== 0 && signal !== 'SIGKILL'))
          this.#stage.fail(`${name} crashed (${signal ?? code}): ${stderr}`)
        resolve()
      })
    })
    this.#members.add(member)
    this.onStart(child.pid)
    child.send({ ...this.#common, ...orders, name })
    return member
  }

  ready() {
    return this.#stage.until('every process to connect', () =>
      this.all().every(({ isReady }) => isReady),
    )
  }

  /** Any process of the role that has connected. */
  async pick(role) {
    const candidates = () => this.all(role).filter(({ isReady }) => isReady)
    await this.#stage.until(`a ${role} to connect`, () => candidates().length > 0)
    return candidates()[randomInt(candidates().length)]
  }

  /** Kills a process with SIGKILL, and starts another with the same orders. */
  async replace(member) {
    await this.#end(member, 'SIGKILL')
    this.#stage.count('kills')
    this.start(member.orders)
  }

  /** Asks the processes of a role to finish. They must then exit by themselves. */
  async dismiss(role) {
    for (const member of this.all(role)) void this.#end(member)
    await this.#stage.until(`every ${role} to exit`, () => this.all(role).length === 0)
  }

  #end(member, signal) {
    member.isDismissed = true
    if (signal) member.child.kill(signal)
    else member.child.send('finish')
    return member.ended
  }
}
