import { anything, boolean, options, withMethods } from '../../base/checks.js'
import type { Duration } from '../../base/duration.js'
import {
  type CheckedItemOptions,
  type EncodedPayload,
  ITEM_OPTIONS,
  type ItemOptions,
} from '../../tenant/enqueue/new-item.js'
import { expiry } from '../expiry/feature.js'
import type { JobFacts, TypedJob } from '../feature.js'

/** One item of a flow. Its `delay` counts from the enqueue, not from the end of its parents. */
export interface FlowStep<Input> extends ItemOptions {
  readonly job: TypedJob<Input>
  readonly payload: NoInfer<Input>
  /** The item does not run unless it has started by then. */
  readonly expiresAt?: Date
  /** Instead of `expiresAt`. */
  readonly expiresIn?: Duration
  /** Runs once its parents have ended, whatever became of them. By default all must complete. */
  readonly always?: boolean
}

/** A checked step. Plain data, so that a fan-out can cross processes. */
export interface Step {
  readonly name: string
  readonly job: Pick<JobFacts, 'name' | 'keep'>
  readonly encoded: EncodedPayload
  readonly options: CheckedItemOptions
  readonly always: boolean
}

const jobType = withMethods<JobFacts>('a job type from defineJob()', 'encode', 'validate')
const stepFields = options({
  job: anything,
  payload: anything,
  always: boolean,
  ...ITEM_OPTIONS,
  ...(expiry.options as object),
})

/** Checks and encodes steps. Their schemas may be asynchronous, and so have their say later. */
export class StepChecker {
  readonly #unvalidated: { job: JobFacts; encoded: EncodedPayload; path: string }[] = []

  /** `path` is what an error calls the step. */
  check(name: string, given: unknown, path: string): Step {
    const { job: type, payload, always = false, ...rest } = stepFields(given ?? null, path)
    const job = jobType(type, `${path}.job`)
    const encoded = job.encode(payload, `${path}.payload`)
    this.#unvalidated.push({ job, encoded, path })
    return { name, job: { name: job.name, keep: job.keep }, encoded, options: rest, always }
  }

  async validate(): Promise<void> {
    for (const { job, encoded, path } of this.#unvalidated)
      await job.validate(encoded, `${path}.payload`)
  }
}
