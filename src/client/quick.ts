import { type ConsumeOptions, consumerSettings } from '../api/consume-options.js'
import type { EnqueueOptions } from '../api/enqueue-options.js'
import type { Job } from '../api/job.js'
import { callable, text } from '../base/checks.js'
import { settlesWithin } from '../base/clock.js'
import type { Listener } from '../base/events.js'
import { LIMITS } from '../base/limits.js'
import { type QuickEvents, quickEventName } from '../base/queue-events.js'
import {
  Consumer,
  DEFAULT_STOP_TIMEOUT,
  type StopOptions,
  stopOptions,
} from '../consumer/consumer.js'
import { attachExternal, type ExternalQueue, type ExternalStore } from '../external/index.js'
import { moveAllTenants, type TransferOptions } from '../move/index.js'
import type { MovedAll } from '../move/move-all.js'
import { LOCAL, publicName } from '../namespace/local-zone.js'
import { clusterName } from '../placement/cluster-set.js'
import { closed } from '../store/database.js'
import type { Enqueued } from '../tenant/enqueue/enqueue.js'
import type { Cluster } from '../tenant/tenant-scope.js'
import { QuickAdmin } from './quick-admin.js'
import { Tenant } from './tenant.js'

const tenantName = text(LIMITS.tenantBytes)

/** A connection to one namespace. `connect()` makes it. */
export class Quick extends QuickAdmin {
  #isClosing = false
  #storesClosed: Promise<void> | undefined

  /** The names of the connection's clusters, in the order in which they were listed. */
  get clusters(): readonly string[] {
    return this.connection.clusters.names
  }

  /** A tenant needs no registration: it exists while it has something stored. */
  tenant(name: string): Tenant {
    return new Tenant(this.connection, tenantName(name, 'tenant'))
  }

  /** A cluster's local zone, as a tenant that never moves. With one cluster, no name is needed. */
  local(cluster?: string): Tenant {
    const name =
      cluster === undefined ? LOCAL : publicName({ name: clusterName(cluster, 'cluster') }, LOCAL)
    return new Tenant(this.connection, name)
  }

  /**
   * Enqueues one local item on every cluster, and gives the results by cluster. If a cluster is
   * down, the others still get their items and the call fails. With an `id`, the call can safely be
   * repeated.
   */
  async enqueueEverywhere<Input, Output>(
    job: Job<Input, Output>,
    payload: NoInfer<Input>,
    options?: EnqueueOptions<NoInfer<Input>>,
  ): Promise<Record<string, Enqueued>> {
    const enqueue = async ({ name }: Cluster): Promise<[string, Enqueued]> => [
      name,
      await this.local(name).enqueue(job, payload, options),
    ]
    return Object.fromEntries(await this.connection.clusters.each(enqueue))
  }

  /** Moves every tenant to one cluster, and then the directory, so that the others can be retired. */
  moveAllTo(cluster: string, options?: TransferOptions): Promise<MovedAll> {
    const { router } = this.connection
    return router.transfers.track(moveAllTenants(router, cluster, options))
  }

  /** Tenants whose items are kept in another database. This connection's consumers serve them too. */
  external<Client>(store: ExternalStore<Client>): ExternalQueue<Client> {
    return attachExternal(this.connection, store)
  }

  /** Starts a consumer, which runs until its `stop()` or this connection's `close()`. */
  async consume(options: ConsumeOptions): Promise<Consumer> {
    const settings = consumerSettings(options)
    if (this.#isClosing) throw closed()
    const { clusters, consumers, sources } = this.connection
    const consumer: Consumer = new Consumer(clusters.runtime, settings, () =>
      consumers.delete(consumer),
    )
    consumers.add(consumer)
    await consumer.start(sources)
    return consumer
  }

  /**
   * Listens to this connection's enqueues and to all of its consumers. Returns a function that
   * removes the listener.
   */
  on<Name extends keyof QuickEvents>(
    name: Name,
    listener: (event: QuickEvents[Name]) => unknown,
  ): () => void {
    quickEventName(name, 'event')
    return this.connection.clusters.runtime.events.on(
      name,
      callable<Listener<unknown>>()(listener, 'listener'),
    )
  }

  /** Stops the consumers as `stop()` does, undoes moves, lets writes under way finish, and closes the stores. */
  async close(given?: StopOptions): Promise<void> {
    const { timeout = DEFAULT_STOP_TIMEOUT } = stopOptions(given, 'options')
    const { clusters, consumers, writes, router } = this.connection
    const { clock } = clusters.runtime
    const deadline = clock.now() + timeout
    const timeLeft = (): number => Math.max(0, deadline - clock.now())
    this.#isClosing = true
    const transfersEnded = router.transfers.stop()
    await Promise.all(Array.from(consumers, (consumer) => consumer.stop({ timeout })))
    await settlesWithin(
      clock,
      timeLeft(),
      transfersEnded.then(() => writes.idle()),
    )
    this.#storesClosed ??= clusters.close()
    await settlesWithin(clock, timeLeft(), this.#storesClosed)
  }
}
