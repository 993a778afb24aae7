/**
 * What a handler returns to ask for something other than completion, such as a snooze. It is plain
 * data, so that a child process can send it.
 */
export interface Directive {
  readonly '~quick': string
}

export function isDirective(value: unknown): value is Directive {
  return typeof value === 'object' && value !== null && '~quick' in value
}
