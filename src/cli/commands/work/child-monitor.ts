import type { ChildProcess } from 'node:child_process'
import { systemClock } from '../../../base/clock.js'
import type { FromChild, ToChild } from './messages.js'
import type { Answers, Monitor, Question } from './monitor.js'

/** Kubernetes gives a probe one second, and Prometheus gives a scrape ten. */
const PATIENCE: Record<Question, number> = { ready: 750, activity: 1_500, queue: 5_000 }

/** Puts the supervisor's questions to one child. */
export class ChildMonitor implements Monitor {
  readonly #child: ChildProcess
  readonly #waiting = new Map<Question, Set<(answer?: unknown) => void>>()

  constructor(child: ChildProcess) {
    this.#child = child
    child.on('message', (message: FromChild | null) => {
      if (message?.quick === 'answer') this.#settle(message.question, message.answer)
    })
    child.on('close', () => {
      for (const question of this.#waiting.keys()) this.#settle(question)
    })
  }

  ask<Q extends Question>(question: Q): Promise<Answers[Q] | undefined> {
    // A question is open only once, so that they do not pile up before a child that is stuck.
    if (!this.#waiting.has(question)) {
      this.#waiting.set(question, new Set())
      this.#child.send({ question } satisfies ToChild, () => {})
    }
    const askers = this.#waiting.get(question)
    return new Promise((resolve) => {
      const hear = (answer?: unknown): void => {
        timer.cancel()
        askers?.delete(hear)
        resolve(answer as Answers[Q] | undefined)
      }
      const timer = systemClock.after(PATIENCE[question], hear)
      askers?.add(hear)
    })
  }

  #settle(question: Question, answer?: unknown): void {
    for (const hear of this.#waiting.get(question) ?? []) hear(answer)
    this.#waiting.delete(question)
  }
}
