import { setTimeout as sleep } from 'node:timers/promises'
import { defineJob, type Handler, type Job, PermanentError } from '../../../index.js'
import type { Journal } from './journal.js'

export const THUMBNAIL_MILLISECONDS = 10

export const thumbnail: Job<{ photo: number }> = defineJob('thumbnail')
export const sendReceipt: Job<{ order: number; to: string }> = defineJob('send-receipt')
export const callWebhook: Job<{ outages: number }> = defineJob('call-webhook', {
  retry: { backoff: { initial: '100ms' } },
})

export function demoHandlers(journal: Journal): Handler[] {
  return [
    thumbnail.handler(journal.instrument(() => sleep(THUMBNAIL_MILLISECONDS))),

    sendReceipt.handler(
      journal.instrument(({ order, to }, { item }) => {
        if (!to.includes('@')) throw new PermanentError(`"${to}" is not an address`)
        journal.note(item.tenant, `sent the receipt for order ${order} to ${to}`)
      }),
    ),

    callWebhook.handler(
      journal.instrument(({ outages }, { item }) => {
        if (item.attempt <= outages) throw new Error('503 Service Unavailable')
        journal.note(item.tenant, `delivered the webhook on attempt ${item.attempt}`)
      }),
    ),
  ]
}
