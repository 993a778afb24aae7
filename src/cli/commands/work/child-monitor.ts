import type { ChildProcess } from 'node:child_process'
import { systemClock } from '../../../base/clock.js'
import type { FromChild, ToChild } from './messages.js'
import type { Answers, Monitor, Question } from './monitor.js'

/** Kubernetes gives a probe one second, and Prometheus gives a scrape ten. */
const ANSWER_TIMEOUT: Record<Question, number> = { ready: 750, activity: 1_500, queue: 5_000 }

/** Sends the supervisor's questions to one child, and waits for the answers. */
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
    // Callers share an unanswered question, so that messages do not pile up for a child that is
    // stuck.
    if (!this.#waiting.has(question)) {
      this.#waiting.set(question, new Set())
      this.#child.send({ question } satisfies ToChild, () => {})
    }
    const listeners = this.#waiting.get(question)
    return new Promise((resolve) => {
      const onAnswer = (answer?: unknown): void => {
        timer.cancel()
        listeners?.delete(onAnswer)
        resolve(answer as Answers[Q] | undefined)
      }
      const timer = systemClock.after(ANSWER_TIMEOUT[question], onAnswer)
      listeners?.add(onAnswer)
    })
  }

  #settle(question: Question, answer?: unknown): void {
    for (const onAnswer of this.#waiting.get(question) ?? []) onAnswer(answer)
    this.#waiting.delete(question)
  }
}
