// Run by node:test, in a process that must end by itself although the queue is never closed.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { defineJob } from '../../dist/index.js'
import { createTestQueue } from '../../dist/testing/index.js'

test('a reminder runs after a week, beside mock timers', async ({ mock }) => {
  mock.timers.enable()
  const remind = defineJob('remind')
  const queue = await createTestQueue({ handlers: [remind.handler(() => {})] })
  await queue.tenant('acme').enqueue(remind, 'soon', { delay: '7d' })
  await queue.tenant('acme').enqueue(remind, 'never', { delay: '99d' })
  assert.equal((await queue.advance('8d')).ran.length, 1)
})
