/** A global symbol, because `instanceof` fails between two copies of this package in a process. */
const PERMANENT = Symbol.for('fdb-quick.permanent')

/** Throw it from a handler when no retry can succeed. The item becomes dead at once. */
export class PermanentError extends Error {
  override name = 'PermanentError'

  static {
    Object.defineProperty(PermanentError.prototype, PERMANENT, { value: true })
  }
}

export function isPermanentError(error: unknown): boolean {
  try {
    return Object(error)[PERMANENT] === true
  } catch {
    return false
  }
}
