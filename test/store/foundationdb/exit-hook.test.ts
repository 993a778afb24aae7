import { fork } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { hasFoundationDb, scratchLocation } from '../../support/stores.js'

test.runIf(hasFoundationDb).each([
  ['exit', 7],
  ['throw', 1],
])('a process that ends by %s with many reads under way does not hang', async (how, code) => {
  const { url, namespace } = scratchLocation('foundationdb')
  const child = fork(new URL('./exit-under-load.js', import.meta.url), [url, namespace, how], {
    execArgv: [],
    stdio: 'ignore',
  })
  onTestFinished(() => void child.kill('SIGKILL'))
  expect(await once(child, 'exit')).toEqual([code, null])
})
