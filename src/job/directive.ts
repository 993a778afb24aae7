/** What a handler returns to ask for something other than completion. Plain data, so it can cross processes. */
export interface Directive {
  readonly '~quick': string
}

export function isDirective(value: unknown): value is Directive {
  return typeof value === 'object' && value !== null && '~quick' in value
}
