import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { applyEffect, plain, transactional } from '../jobs.js'

/** One run in this many throws, so that faults also meet retries. */
const FAILURE_ODDS = 500

export async function consume({ quick, orders, record, signal, persist }) {
  const handlers = [
    plain.handler(({ batch, index }) => {
      failRarely()
      record('ran', batch, index)
    }),
    transactional.transactionalHandler(async (payload, tx) => {
      await applyEffect(payload, tx)
      failRarely()
    }),
  ]
  // Short, so that leases expire and pointers are collected many times in a run.
  const timing = { leaseDuration: '2s', minInactive: '500ms' }
  await persist(() => quick.consume({ handlers, concurrency: 64, ...timing }))
  process.send('ready')
  if (orders.sampleEvery) setInterval(() => process.send(memory()), orders.sampleEvery).unref()
  if (!signal.aborted) await once(signal, 'abort')
}

function failRarely() {
  if (randomInt(FAILURE_ODDS) === 0) throw new Error('A failure that a retry will mend')
}

/** `resident` takes in native code and other threads, and leaves out the store's mapped file. */
function memory() {
  globalThis.gc()
  const [, kilobytes] = /^RssAnon:\s+(\d+)/m.exec(readFileSync('/proc/self/status', 'utf8'))
  return { heap: process.memoryUsage().heapUsed, resident: kilobytes * 1_024 }
}
