// Skips the tests whose program the machine lacks, and says so where the output ends.
import { findProgram, notFound } from '../../scripts/programs.js'

const found = new Map()

export function hasProgram(program) {
  if (!found.has(program)) found.set(program, findProgram(program) !== undefined)
  return found.get(program)
}

/** `skip` is from the test's context. Under QUICK_TEST_NO_SKIPS=1 the test fails instead. */
export function skipWithout(program, skip) {
  if (hasProgram(program)) return
  if (process.env.QUICK_TEST_NO_SKIPS === '1')
    throw new Error(`QUICK_TEST_NO_SKIPS forbids skipping this test. ${notFound(program)}`)
  skip(notFound(program))
}

/** Vitest's own summary only counts skips. This names each file, with the reason. */
const reporter = {
  name: 'report-skips',
  onTestRunEnd(modules) {
    for (const { relativeModuleId: file, children } of modules) {
      const notes = Array.from(children.allTests('skipped'), (test) => test.result().note)
      for (const note of new Set(notes.filter(Boolean))) {
        const count = notes.filter((each) => each === note).length
        console.log(`SKIPPED: ${count} ${count === 1 ? 'test' : 'tests'} in ${file}. ${note}`)
      }
    }
  },
}

/** A plugin, since the `reporters` option would replace those that Vitest picks. */
export const reportSkips = {
  name: reporter.name,
  configureVitest({ vitest: { config } }) {
    // Each project calls this, on its own copy of the module.
    if (!config.reporters.some(({ name }) => name === reporter.name))
      config.reporters.push(reporter)
  },
}
