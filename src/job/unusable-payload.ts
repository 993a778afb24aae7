import { QuickError } from '../base/errors.js'

/** The stored payload is not one that the job type's handler can take. No retry will mend that. */
export class UnusablePayload extends QuickError {
  constructor(reason: string) {
    super('INVALID_PAYLOAD', `The stored payload cannot be used: ${reason}`)
  }
}
