import { createRequire } from 'node:module'
import { Worker } from 'node:worker_threads'
import { systemClock, type Timer } from '../../../base/clock.js'
import { StoreError } from '../../store-error.js'
import type { Commit, Verdict } from '../commit.js'
import { waitForLatchAtExit } from './exit-latch.js'
import { failure } from './lmdb-folder.js'
import {
  type Batch,
  claim,
  packCommits,
  type Reply,
  sharedIntegers,
  type WorkerSetup,
} from './worker-messages.js'

interface Waiter {
  readonly resolve: (verdict: Verdict) => void
  readonly reject: (error: StoreError) => void
  readonly timer: Timer
  /** Takes the commit back, if the writing thread has not begun to apply it. */
  withdraw: () => boolean
}

/** Sends commits to the writing thread, which it starts at the first commit. */
export class LmdbWriter {
  readonly #path: string
  readonly #identity: string
  readonly #afterCommits: () => void
  /** Not a `Map`, whose discarded tables keep every commit alive until a full collection. */
  #unsent: { readonly waiter: Waiter; readonly commit: Commit }[] = []
  #unanswered: Waiter[][] = []
  #worker: Worker | undefined

  constructor(path: string, identity: string, afterCommits: () => void) {
    this.#path = path
    this.#identity = identity
    this.#afterCommits = afterCommits
  }

  commit(commit: Commit, timeout: number): Promise<Verdict> {
    return new Promise((resolve, reject) => {
      const timer = systemClock.after(timeout, () => {
        // If it is too late to withdraw the commit, its write is under way, so wait for the result.
        if (waiter.withdraw()) reject(this.#timedOut(timeout))
        else this.#worker?.ref()
      })
      const waiter: Waiter = { resolve, reject, timer, withdraw: () => this.#dropUnsent(waiter) }
      if (this.#unsent.push({ waiter, commit }) === 1) systemClock.soon(() => this.#send())
    })
  }

  async close(): Promise<void> {
    const worker = this.#worker
    if (worker === undefined) return
    worker.postMessage('close')
    // Only withdrawn commits can be unanswered by now. If there are any, the thread is stuck
    // waiting for the write lock, so do not wait for its exit.
    if (this.#unanswered.length > 0) return
    worker.ref()
    await new Promise((resolve) => worker.once('exit', resolve))
  }

  #dropUnsent(dropped: Waiter): boolean {
    this.#unsent = this.#unsent.filter(({ waiter }) => waiter !== dropped)
    return true
  }

  #send(): void {
    const unsent = this.#unsent.splice(0)
    if (unsent.length === 0) return
    const waiters = unsent.map(({ waiter }) => waiter)
    const batch: Batch = {
      packed: packCommits(unsent.map(({ commit }) => commit)),
      claims: sharedIntegers(waiters.length),
    }
    const { claims } = batch
    for (const [place, waiter] of waiters.entries()) waiter.withdraw = () => claim(claims, place)
    this.#unanswered.push(waiters)
    try {
      this.#worker ??= this.#start()
      this.#worker.postMessage(batch, [batch.packed.buffer])
    } catch (error) {
      this.#abandon(error)
    }
  }

  #start(): Worker {
    const latch = sharedIntegers(1)
    const workerData: WorkerSetup = { path: this.#path, identity: this.#identity, latch }
    const file = createRequire(import.meta.url).resolve('#lmdb-worker')
    // No `execArgv`: the app's flags are for its own entry point, and some stop a worker from
    // loading. No `trackUnmanagedFds`: the lock file that `undoRewind` opens must stay open after
    // the worker exits.
    const worker = new Worker(file, { workerData, execArgv: [], trackUnmanagedFds: false })
    const forgetLatch = waitForLatchAtExit(latch)

    let cause: unknown = new Error('its writing thread stopped')
    worker.on('message', (replies: Reply[]) => this.#receive(replies))
    worker.on('error', (error) => {
      cause = error
    })
    worker.on('exit', () => {
      forgetLatch()
      this.#worker = undefined
      this.#abandon(cause)
    })
    // While a commit waits, its timer keeps the process alive.
    worker.unref()
    return worker
  }

  #receive(replies: readonly Reply[]): void {
    for (const reply of replies) {
      for (const [place, waiter] of (this.#unanswered.shift() ?? []).entries()) {
        waiter.timer.cancel()
        if ('error' in reply) waiter.reject(failure('write to', this.#path, reply.error))
        else if (reply.verdicts[place]) waiter.resolve(reply.verdicts[place])
      }
    }
    this.#worker?.unref()
    this.#afterCommits()
  }

  /** Fails every unanswered commit. The next commit starts another thread. */
  #abandon(cause: unknown): void {
    const failed = failure('write to', this.#path, cause)
    const unknown = new StoreError('unknown-result', failed.message, { cause })
    for (const waiter of this.#unanswered.flat()) {
      waiter.timer.cancel()
      waiter.reject(waiter.withdraw() ? failed : unknown)
    }
    this.#unanswered = []
  }

  #timedOut(timeout: number): StoreError {
    return new StoreError(
      'unavailable',
      `The embedded store at ${this.#path} did not start a commit within ${timeout} ms. ` +
        'A stopped process may be holding its write lock.',
    )
  }
}
