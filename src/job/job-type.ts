import { typeName } from '../tenant/limits/configure.js'

/** A job type, or its name. */
export type JobType = string | { readonly name: string }

export function nameOfType(type: unknown, name = 'type'): string {
  return typeName(typeof type === 'object' ? Object(type).name : type, name)
}

/** Stands for `Job<Input>` in the public types of features, which cannot import `Job`. */
export interface TypedJob<Input> {
  readonly name: string
  readonly '~types'?: { readonly accepts: (input: Input) => void }
}
