// Job types, shared by the code that enqueues them and the handlers that run them.
import { defineJob } from 'fdb-quick'

export const sendReceipt = defineJob('send-receipt', {
  retry: { maxAttempts: 5, backoff: { initial: '1s', max: '1m' } },
  timeout: '30s',
})

export const credit = defineJob('credit')
