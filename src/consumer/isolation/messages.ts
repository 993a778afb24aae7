import type { QuickErrorCode } from '../../base/errors.js'
import type { ErrorDescription } from '../../job/describe-error.js'
import type { HandlerModule, RunningItem } from '../../job/handler.js'

export type ToChild =
  | {
      readonly kind: 'run'
      readonly module: HandlerModule
      readonly payload: unknown
      readonly item: RunningItem
      readonly logLevel: string
    }
  | { readonly kind: 'abort'; readonly code: QuickErrorCode; readonly message: string }

export type FromChild =
  | { readonly kind: 'log'; readonly line: string }
  | { readonly kind: 'returned' }
  | { readonly kind: 'threw'; readonly error: ErrorDescription; readonly isPermanent: boolean }
