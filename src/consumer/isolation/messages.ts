import type { QuickErrorCode } from '../../base/errors.js'
import type { ErrorDescription } from '../../job/describe-error.js'
import type { AttemptContext, HandlerModule } from '../../job/handler-spec.js'

export type ToChild =
  | {
      readonly kind: 'run'
      readonly module: HandlerModule
      readonly payload: unknown
      /** The handler's context, without the fields that cannot be cloned. */
      readonly context: Omit<AttemptContext, 'signal' | 'log' | 'progress'>
      readonly logLevel: string
      /** The attempt's span, as `captureTrace` gives it. */
      readonly trace: string
      /**
       * Whether the consumer uses the handler's return value. If not, the value is not sent, since
       * it may not be cloneable.
       */
      readonly wantsValue: boolean
    }
  | { readonly kind: 'abort'; readonly code: QuickErrorCode; readonly message: string }

export type FromChild =
  | { readonly kind: 'log'; readonly line: string }
  | { readonly kind: 'progress'; readonly value: unknown }
  | { readonly kind: 'returned'; readonly value: unknown }
  | { readonly kind: 'threw'; readonly error: ErrorDescription; readonly isPermanent: boolean }
