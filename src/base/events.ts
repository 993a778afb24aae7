import type { Logger } from 'pino'

export type Listener<Event> = (event: Event) => unknown

/** A typed event emitter. A listener's error is logged, and never reaches the emitting code. */
export class Events<ByName> {
  readonly #log: Logger
  readonly #parent: Events<ByName> | undefined
  readonly #listeners = new Map<keyof ByName, readonly Listener<never>[]>()

  /** Whatever is emitted here also reaches the listeners of `parent`. */
  constructor(log: Logger, parent?: Events<ByName>) {
    this.#log = log
    this.#parent = parent
  }

  /** Returns a function that removes the listener. */
  on<Name extends keyof ByName>(name: Name, listener: Listener<ByName[Name]>): () => void {
    const own: Listener<ByName[Name]> = (event) => listener(event)
    this.#listeners.set(name, [...this.#of(name), own])
    return () => {
      this.#listeners.set(
        name,
        this.#of(name).filter((other) => other !== own),
      )
    }
  }

  /** Whether the event has a listener, so that a hot path can skip building it. */
  wants(name: keyof ByName): boolean {
    return Boolean(this.#listeners.get(name)?.length || this.#parent?.wants(name))
  }

  emit<Name extends keyof ByName>(name: Name, event: ByName[Name]): void {
    for (const listener of this.#of(name)) {
      try {
        const result = listener(event)
        if (result instanceof Promise) result.catch((error) => this.#report(name, error))
      } catch (error) {
        this.#report(name, error)
      }
    }
    this.#parent?.emit(name, event)
  }

  #report(event: keyof ByName, err: unknown): void {
    try {
      this.#log.warn({ event, err }, 'a listener failed')
    } catch {
      // Logging `err` threw, because it has getters that throw.
      this.#log.warn({ event }, 'a listener failed')
    }
  }

  #of<Name extends keyof ByName>(name: Name): readonly Listener<ByName[Name]>[] {
    return (this.#listeners.get(name) ?? []) as readonly Listener<ByName[Name]>[]
  }
}
