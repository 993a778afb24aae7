/** What a terminal would obey, or would let reorder or break the line around it. */
const UNSAFE = /[\p{Control}\p{Bidi_Control}\u2028\u2029]/gu

/** Text that is safe to show on one line, with the rest written as JSON escapes. */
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
