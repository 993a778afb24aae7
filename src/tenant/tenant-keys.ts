import type { Subspace } from '../store/keys.js'
import type { KeyRange } from '../store/store.js'
import { ZoneKeys } from '../zone/zone-keys.js'

export const SECTION = {
  fence: 0,
  settings: 1,
  jobs: 2,
  queues: 3,
  data: 4,
  app: 5,
  features: 6,
} as const

/** Everything that a tenant owns lies under one prefix, so that it can move as a whole. */
export class TenantKeys {
  readonly name: string
  readonly space: Subspace
  /** The zone that consumers visit. */
  readonly jobs: ZoneKeys
  /** The fence and the settings, which are next to each other so that one read gets both. */
  readonly header: KeyRange
  #features: Subspace[] | undefined

  constructor(tenants: Subspace, name: string) {
    this.name = name
    this.space = tenants.at(name)
    const jobs = this.space.at(SECTION.jobs)
    this.jobs = new ZoneKeys(jobs)
    this.header = { begin: this.space.prefix, end: jobs.prefix }
  }

  get fence(): Buffer {
    return this.space.key(SECTION.fence)
  }

  get settings(): Buffer {
    return this.space.key(SECTION.settings)
  }

  get queues(): Subspace {
    return this.space.at(SECTION.queues)
  }

  queue(name: string): ZoneKeys {
    return new ZoneKeys(this.queues.at(name))
  }

  get data(): Subspace {
    return this.space.at(SECTION.data)
  }

  get features(): Subspace {
    return this.space.at(SECTION.features)
  }

  feature(id: number): Subspace {
    this.#features ??= []
    this.#features[id] ??= this.space.at(SECTION.features, id)
    return this.#features[id]
  }

  get appPrefix(): Buffer {
    return this.space.key(SECTION.app)
  }
}
