/** Characters that a terminal would act on, or that could reorder or break the line. */
const UNSAFE = /[\p{Control}\p{Bidi_Control}\u2028\u2029]/gu

/** Makes text safe to show on one line, by writing the unsafe characters as JSON escapes. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) =>
    character < ' '
      ? JSON.stringify(character).slice(1, -1)
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** One line of JSON, which is printable and still parses to the same value. */
export function toJson(value: unknown): string {
  return printable(JSON.stringify(value))
}
