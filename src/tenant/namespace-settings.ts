import type { Clock } from '../base/clock.js'
import type { Transaction } from '../store/store.js'
import { decodeNamespaceSettings, type NamespaceSettings } from './settings.js'

const FRESH_FOR = 1_000

/** Reads a namespace's settings as seldom as each use allows. */
export class NamespaceSettingsReader {
  readonly #key: Buffer
  readonly #clock: Clock
  readonly #byTransaction = new WeakMap<Transaction, Promise<NamespaceSettings>>()
  #recent: { readonly settings: NamespaceSettings; readonly at: number } | undefined

  constructor(key: Buffer, clock: Clock) {
    this.#key = key
    this.#clock = clock
  }

  /** With a conflict, so that no work is held back by a limit that has just been lifted. */
  exact(tx: Transaction): Promise<NamespaceSettings> {
    const settings = this.#byTransaction.get(tx) ?? tx.get(this.#key).then(decodeNamespaceSettings)
    this.#byTransaction.set(tx, settings)
    return settings
  }

  /** Up to a second old, so that producers do not all read one key in every transaction. */
  async recent(tx: Transaction): Promise<NamespaceSettings> {
    const at = this.#clock.now()
    if (this.#recent && Math.abs(at - this.#recent.at) < FRESH_FOR) return this.#recent.settings
    const settings = decodeNamespaceSettings(await tx.get(this.#key, { snapshot: true }))
    this.#recent = { settings, at }
    return settings
  }

  forgetRecent(): void {
    this.#recent = undefined
  }
}
