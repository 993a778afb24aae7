import { anything, boolean, options, time, withMethods } from '../../base/checks.js'
import { type Duration, duration } from '../../base/duration.js'
import type { Slicer } from '../../base/slicer.js'
import type { TypedJob } from '../../job/job-type.js'
import {
  type CheckedItemOptions,
  ITEM_OPTIONS,
  type ItemOptions,
} from '../../tenant/enqueue/new-item.js'
import type { EncodedPayload, JobInfo } from '../../tenant/item-origin.js'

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
  readonly job: Pick<JobInfo, 'name' | 'featureOptions'>
  readonly encoded: EncodedPayload
  readonly options: CheckedItemOptions
  readonly always: boolean
}

const jobType = withMethods<JobInfo>('a job type from defineJob()', 'encode', 'validate')
const stepFields = options({
  job: anything,
  payload: anything,
  always: boolean,
  ...ITEM_OPTIONS,
  // The expiry feature's options. They are repeated here because `fanOut()` has no connection to
  // ask for them.
  ...({ expiresAt: time, expiresIn: duration(1) } as object),
})

/**
 * Checks and encodes steps. Payload schemas may be asynchronous, so they run later, in `validate`.
 */
export class StepChecker {
  readonly #unvalidated: { job: JobInfo; encoded: EncodedPayload; path: string }[] = []

  /** `path` is what an error calls the step. */
  check(name: string, given: unknown, path: string): Step {
    const { job: type, payload, always = false, ...rest } = stepFields(given ?? null, path)
    const job = jobType(type, `${path}.job`)
    const encoded = job.encode(payload, `${path}.payload`)
    this.#unvalidated.push({ job, encoded, path })
    return {
      name,
      job: { name: job.name, featureOptions: job.featureOptions },
      encoded,
      options: rest,
      always,
    }
  }

  async validate(slicer: Slicer): Promise<void> {
    for (const { job, encoded, path } of this.#unvalidated) {
      await slicer.before(1)
      await job.validate(encoded, `${path}.payload`)
    }
  }
}
