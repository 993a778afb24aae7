import { Subspace } from '../store/keys.js'

export const SECTION = {
  record: 0,
  settings: 1,
  tenants: 2,
  topLevel: 3,
  fleet: 4,
  commits: 5,
  external: 6,
} as const

/** Divides a namespace's keys among the modules that own them. */
export class NamespaceKeys {
  readonly name: string
  readonly space: Subspace
  readonly record: Buffer
  readonly settings: Buffer
  readonly tenants: Subspace
  readonly topLevel: Subspace
  readonly fleet: Subspace
  readonly commits: Subspace
  readonly externalStores: Subspace

  constructor(name: string, space = new Subspace().at('quick', name)) {
    this.name = name
    this.space = space
    this.record = this.space.key(SECTION.record)
    this.settings = this.space.key(SECTION.settings)
    this.tenants = this.space.at(SECTION.tenants)
    this.topLevel = this.space.at(SECTION.topLevel)
    this.fleet = this.space.at(SECTION.fleet)
    this.commits = this.space.at(SECTION.commits)
    this.externalStores = this.space.at(SECTION.external)
  }

  /** An external store's pointers, settings and fleet are laid out as a namespace within this one. */
  external(store: string): NamespaceKeys {
    return new NamespaceKeys(this.name, this.externalStores.at(store))
  }
}
