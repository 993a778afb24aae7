// The TypeScript examples of a Markdown page. Joined in order, they are one module.
import { readFileSync } from 'node:fs'

const BLOCK = /^```ts(?: (compile-only|needs-foundationdb))?\n(.*?)^```$/gms

/** `checked` has every block, `run` the unmarked ones, and `runOnFoundationDb` all that can run. */
export function examplesIn(page) {
  const blocks = [...readFileSync(page, 'utf8').matchAll(BLOCK)]
  const without = (...marks) =>
    blocks.flatMap(([, mark, code]) => (marks.includes(mark) ? [] : code)).join('\n')
  return {
    checked: without(),
    run: without('compile-only', 'needs-foundationdb'),
    runOnFoundationDb: without('compile-only'),
  }
}
