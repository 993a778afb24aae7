// The TypeScript examples of a Markdown page. Joined in order, they are one module.
import { readFileSync } from 'node:fs'

/** `checked` has every block, and `run` leaves out those marked `compile-only`. */
export function examplesIn(page) {
  const blocks = [...readFileSync(page, 'utf8').matchAll(/^```ts( compile-only)?\n(.*?)^```$/gms)]
  const join = (some) => some.map(([, , code]) => code).join('\n')
  return { checked: join(blocks), run: join(blocks.filter(([, isCompileOnly]) => !isCompileOnly)) }
}
