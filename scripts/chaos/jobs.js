// The work of every scenario. An item's payload is `{ batch, index }`: the call that enqueued it,
// and its place in that call.
import { defineJob } from 'fdb-quick'

export const TENANTS = Array.from({ length: 40 }, (_, index) => `tenant-${index}`)

const retry = { maxAttempts: Number.POSITIVE_INFINITY, backoff: { initial: 20, max: 500 } }

/** Its handler notes each run outside the store. It may run twice, but must run. */
export const plain = defineJob('plain', { retry })
/** Its handler counts its runs in the tenant's data, where the count must end at exactly one. */
export const transactional = defineJob('transactional', { retry })

export const JOBS = { plain, transactional }

const EFFECTS = 'effects'
const EFFECTS_AT_ONCE = 1_000

export async function applyEffect({ batch, index }, tx) {
  const key = [EFFECTS, batch, index]
  tx.data.set(key, ((await tx.data.get(key)) ?? 0) + 1)
}

/** Yields `[batch, index, times]` for each effect, and removes it from the store. */
export async function* takeEffects(tenant) {
  for (;;) {
    const entries = await tenant.transact(async ({ data }) => {
      const found = await data.range([EFFECTS], { limit: EFFECTS_AT_ONCE })
      for (const { key } of found) data.delete(key)
      return found
    })
    for (const { key, value } of entries) yield [key[1], key[2], value]
    if (entries.length < EFFECTS_AT_ONCE) return
  }
}
