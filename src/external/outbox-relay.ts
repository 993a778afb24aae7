import { type Backoff, backoffDelay } from '../base/backoff.js'
import { sleep } from '../base/clock.js'
import { groupBy } from '../base/collections.js'
import { Wakeup } from '../base/wakeup.js'
import type { SourceConsumer } from '../consumer/shared/source.js'
import { describeError } from '../job/describe-error.js'
import type { ExternalParts } from './leasing.js'
import type { ExternalOutbox } from './store.js'

const PAGE = 500
const STORE_BACKOFF: Backoff = { initial: 100, max: 5_000, factor: 2, jitter: 0.25 }

/**
 * Writes the pointers for items that were enqueued in the app's transactions. It runs while the
 * connection has a consumer. Several processes may relay the same entry, which only repeats a wake
 * note.
 */
export class OutboxRelay {
  readonly #parts: ExternalParts<unknown>
  #users = 0
  #stop = new AbortController()

  constructor(parts: ExternalParts<unknown>) {
    this.#parts = parts
  }

  serve({ settings, stopping }: SourceConsumer): void {
    const { outbox } = this.#parts.store.unguarded
    if (outbox === undefined || stopping.aborted) return
    stopping.addEventListener('abort', () => --this.#users === 0 && this.#stop.abort())
    if (this.#users++ > 0) return
    this.#stop = new AbortController()
    void this.#run(outbox, settings.pollInterval, this.#stop.signal)
  }

  async #run(
    outbox: ExternalOutbox<unknown>,
    sweepInterval: number,
    ended: AbortSignal,
  ): Promise<void> {
    const { clock } = this.#parts.pointers.runtime
    const wakeup = new Wakeup(clock)
    ended.addEventListener('abort', wakeup.notify)
    void this.#listen(outbox, wakeup, ended)
    for (let failures = 0; !ended.aborted; ) {
      try {
        const mayHaveMore = await this.#relayPage()
        failures = 0
        if (!mayHaveMore) await wakeup.wait(clock.now() + sweepInterval)
      } catch (error) {
        await this.#backOff('could not relay the outbox', error, ++failures, ended)
      }
    }
  }

  /**
   * An entry is removed only after its pointer is written, so a consumer that dies here loses
   * nothing.
   */
  async #relayPage(): Promise<boolean> {
    const { store, pointers } = this.#parts
    const entries = await store.call(async ({ outbox }) => (await outbox?.read(PAGE)) ?? [])
    if (entries.length === 0) return false
    const byTenant = groupBy(entries, ({ tenant }) => tenant)
    await Promise.all(Array.from(byTenant, ([tenant, due]) => pointers.announce(tenant, due)))
    await store.call(async ({ outbox }) => outbox?.remove(entries.map(({ key }) => key)))
    return entries.length === PAGE
  }

  async #listen(
    outbox: ExternalOutbox<unknown>,
    wakeup: Wakeup,
    ended: AbortSignal,
  ): Promise<void> {
    let failures = 0
    const onNews = (): void => {
      failures = 0
      wakeup.notify()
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
