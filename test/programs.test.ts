import { mkdirSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { findProgram, nodeOf } from '../scripts/programs.js'
import { skipWithout } from './support/skips.js'
import { scratchFolder } from './support/stores.js'

/** No machine has it. */
const FUTURE_NODE = nodeOf(900, 5)

function fakeNode(version: string, folder = scratchFolder()) {
  const path = join(folder, 'node')
  mkdirSync(folder, { recursive: true })
  writeFileSync(path, `#!/bin/sh\necho v${version}\n`, { mode: 0o755 })
  return path
}

describe.skipIf(process.platform === 'win32')('a program is found', () => {
  test('by its setting, then on the PATH, then in the newest of its usual places', () => {
    const home = scratchFolder()
    const [, newest] = ['9', '10'].map((n) => fakeNode('900.5.0', join(home, `v${n}`, 'bin')))
    const program = { ...FUTURE_NODE, places: [`${home}/absent/*/bin`, `${home}/v*/bin`] }
    const [named, onPath] = [fakeNode('900.5.0'), fakeNode('900.5.0')]
    const PATH = dirname(onPath)
    expect(findProgram(program, { PATH, QUICK_NODE_900: named })).toBe(named)
    expect(findProgram(program, { PATH })).toBe(onPath)
    expect(findProgram(program, {})).toBe(newest)
  })

  test('behind versions that do not fit', () => {
    const paths = ['899.5.0', '900.4.0', '901.5.0', '900.10.0'].map((version) => fakeNode(version))
    expect(findProgram(FUTURE_NODE, { PATH: paths.map(dirname).join(delimiter) })).toBe(paths[3])
  })
})

test('a setting that names the wrong program, or none, is an error', () => {
  for (const QUICK_NODE_900 of [process.execPath, 'absent'])
    expect(() => findProgram(FUTURE_NODE, { QUICK_NODE_900 })).toThrow(/^QUICK_NODE_900 names /)
})

test('a missing program skips a test with the command that installs it, or fails it if told to', () => {
  onTestFinished(() => void vi.unstubAllEnvs())
  const skip = vi.fn()
  vi.stubEnv('QUICK_TEST_NO_SKIPS', '1')
  expect(() => skipWithout(FUTURE_NODE, skip)).toThrow(FUTURE_NODE.install)
  vi.stubEnv('QUICK_TEST_NO_SKIPS', '')
  skipWithout(FUTURE_NODE, skip)
  expect(skip.mock.calls).toEqual([[expect.stringContaining(FUTURE_NODE.install)]])
})
