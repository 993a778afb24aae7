import { type Backoff, backoffDelay } from '../base/backoff.js'
import { Bell } from '../base/bell.js'
import { sleep } from '../base/clock.js'
import { groupBy } from '../base/collections.js'
import type { SourceUser } from '../consumer/source.js'
import { describeError } from '../job/describe-error.js'
import type { ExternalParts } from './leasing.js'
import type { ExternalOutbox } from './store.js'

const PAGE = 500
const STORE_BACKOFF: Backoff = { initial: 100, max: 5_000, factor: 2, jitter: 0.25 }

/**
 * Takes the pointer step for items that were enqueued in the app's transactions. It runs while the
 * connection has a consumer. Every process may act on the same entry, which only repeats a note.
 */
export class OutboxRelay {
  readonly #parts: ExternalParts<unknown>
  readonly #closed: AbortSignal
  /** By consumer, whether it is still running. */
  readonly #users = new Map<string, () => boolean>()

  constructor(parts: ExternalParts<unknown>, closed: AbortSignal) {
    this.#parts = parts
    this.#closed = closed
  }

  serve({ holder, settings }: SourceUser, isRunning: () => boolean): void {
    const { outbox } = this.#parts.store.unguarded
    if (outbox === undefined || this.#closed.aborted) return
    const isIdle = this.#users.size === 0
    this.#users.set(holder, isRunning)
    if (isIdle) void this.#run(outbox, settings.pollInterval)
  }

  async #run(outbox: ExternalOutbox<unknown>, sweepInterval: number): Promise<void> {
    const { clock } = this.#parts.pointers.runtime
    const bell = new Bell(clock)
    const ended = new AbortController()
    const end = (): void => {
      ended.abort()
      bell.ring()
    }
    this.#closed.addEventListener('abort', end)
    void this.#listen(outbox, bell, ended.signal)
    for (let failures = 0; !ended.signal.aborted && this.#hasUsers(); ) {
      try {
        const mayHaveMore = await this.#relayPage(outbox)
        failures = 0
        if (!mayHaveMore) await bell.wait(clock.now() + sweepInterval)
      } catch (error) {
        await this.#backOff('could not relay the outbox', error, ++failures, ended.signal)
      }
    }
    this.#closed.removeEventListener('abort', end)
    end()
  }

  #hasUsers(): boolean {
    for (const [holder, isRunning] of this.#users) if (!isRunning()) this.#users.delete(holder)
    return this.#users.size > 0
  }

  /** An entry is removed only after its pointer step, so a consumer that dies here loses nothing. */
  async #relayPage(outbox: ExternalOutbox<unknown>): Promise<boolean> {
    const { store, pointers } = this.#parts
    const entries = await store.call(() => outbox.read(PAGE))
    if (entries.length === 0) return false
    const byTenant = groupBy(entries, ({ tenant }) => tenant)
    await Promise.all(Array.from(byTenant, ([tenant, due]) => pointers.announce(tenant, due)))
    await store.call(() => outbox.remove(entries.map(({ key }) => key)))
    return entries.length === PAGE
  }

  async #listen(outbox: ExternalOutbox<unknown>, bell: Bell, ended: AbortSignal): Promise<void> {
    let failures = 0
    const onNews = (): void => {
      failures = 0
      bell.ring()
    }
    while (outbox.listen && !ended.aborted) {
      let fault: unknown = 'it stopped listening'
      try {
        await this.#parts.store.open()
        if (!ended.aborted) await outbox.listen(onNews, ended)
      } catch (error) {
        fault = error
      }
      await this.#backOff('could not listen to the outbox', fault, ++failures, ended)
    }
  }

  async #backOff(
    what: string,
    error: unknown,
    failures: number,
    ended: AbortSignal,
  ): Promise<void> {
    if (ended.aborted) return
    const { clock, random, log } = this.#parts.pointers.runtime
    const { name } = this.#parts.store.unguarded
    log.warn({ store: name, error: describeError(error) }, `${what}; trying again`)
    await sleep(clock, backoffDelay(STORE_BACKOFF, failures, random), ended)
  }
}
