import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { EventEmitter, once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { pino } from 'pino'
import { onTestFinished, test } from 'vitest'
import { connect, type Quick } from '../../src/index.js'
import {
  hasFoundationDb,
  type StoreKind,
  scratchFolder,
  scratchLocation,
  storeKinds,
} from './stores.js'

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

/** The stores that several processes can share. */
export const sharedKinds = storeKinds.filter((kind) => kind !== 'memory')

/** For a test that starts processes and never opens FoundationDB: `npm test` alone runs it. */
export const testOnce = test.skipIf(hasFoundationDb)

export interface Ending {
  code: number | null
  signal: NodeJS.Signals | null
  stdout: string
  stderr: string
}

export interface RunOptions {
  env?: Record<string, string>
  cwd?: string
  /** All of standard input. Without it, the input stays open. */
  input?: string | Buffer
  nodeFlags?: string[]
  /** Runs it on a pseudo-terminal, through util-linux's `script`. All output is then in `stdout`. */
  onTerminal?: boolean
}

/** The compiled command line, in a process group of its own that ends with the test. */
export class Run {
  readonly child: ChildProcessWithoutNullStreams
  /** Resolves once it, and every process that shares its output, has gone. */
  readonly ended: Promise<Ending>
  stdout = ''
  stderr = ''
  readonly #changes = new EventEmitter()
  #hasEnded = false

  constructor(args: string[], { env, cwd, input, nodeFlags = [], onTerminal }: RunOptions = {}) {
    const words = [process.execPath, ...nodeFlags, MAIN, ...args]
    const [command, ...rest] = onTerminal ? inScript(words) : words
    this.child = spawn(command, rest, {
      cwd: cwd ?? scratchFolder(),
      env: {
        ...process.env,
        QUICK_URL: '',
        QUICK_NAMESPACE: '',
        ...(onTerminal && { TERM: 'xterm' }),
        ...env,
      },
      detached: true,
    })
    for (const name of ['stdout', 'stderr'] as const) {
      this.child[name].setEncoding('utf8').on('data', (text) => {
        this[name] += text
        this.#changes.emit('change')
      })
    }
    // A command may stop reading at a bad line.
    this.child.stdin.on('error', () => {})
    if (input !== undefined) this.child.stdin.end(input)
    this.ended = once(this.child, 'close').then(([code, signal]) => {
      this.#hasEnded = true
      this.#changes.emit('change')
      return { code, signal, stdout: this.stdout, stderr: this.stderr }
    })
    onTestFinished(async () => {
      if (!this.#hasEnded) this.signalGroup('SIGKILL')
      await this.ended
    })
  }

  /** As a terminal or a service manager does. */
  signalGroup(signal: NodeJS.Signals) {
    process.kill(-Number(this.child.pid), signal)
  }

  async until(isMet: () => boolean) {
    while (!isMet()) {
      if (this.#hasEnded) throw new Error(`It ended first:\n${this.stdout}${this.stderr}`)
      await once(this.#changes, 'change')
    }
  }

  /** The records of a `--json` log whose message starts with `message`. */
  logs(message: string) {
    return this.stderr
      .split('\n')
      .slice(0, -1)
      .filter((line) => line.startsWith('{'))
      .map((line) => JSON.parse(line))
      .filter(({ msg }) => msg?.startsWith(message))
  }

  async logged(message: string, times = 1) {
    await this.until(() => this.logs(message).length >= times)
    return this.logs(message)
  }
}

function inScript(words: string[]) {
  const line = words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ')
  return ['script', '--quiet', '--return', '--command', `exec ${line}`, '/dev/null']
}

export function run(args: string[], options?: RunOptions): Promise<Ending> {
  return new Run(args, options).ended
}

/** A queue that the test holds open, and the command line pointed at it. */
export async function scratchQueue(kind: StoreKind) {
  const { url, namespace } = scratchLocation(kind)
  const quick: Quick = await connect(url, { namespace, logger: pino({ level: 'silent' }) })
  onTestFinished(() => quick.close())
  const env = { QUICK_URL: url, QUICK_NAMESPACE: namespace }
  const start = (args: string[], options?: RunOptions) =>
    new Run(args, { ...options, env: { ...env, ...options?.env } })
  const cli = (args: string[], options?: RunOptions) => start(args, options).ended
  return { quick, url, namespace, env, start, cli }
}
