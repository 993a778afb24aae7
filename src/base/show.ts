import { inspect } from 'node:util'

const LONGEST = 120

/** A short, single-line form of any value, for an error message. It never throws. */
export function show(value: unknown): string {
  try {
    const text = inspect(value, {
      depth: 1,
      breakLength: Number.POSITIVE_INFINITY,
      maxArrayLength: 5,
      maxStringLength: 80,
    })
    return truncate(text, LONGEST).replace(/\s*\n\s*/g, ' ')
  } catch {
    return 'a value that cannot be shown'
  }
}

export function truncate(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1)}…`
}

export function showCount(count: number): string {
  return count.toLocaleString('en-US')
}
