import { expect } from 'vitest'
import { FLOW_ID } from '../../../src/features/flow/keys.js'
import { defineJob, type HandlerContext, type ParentResult } from '../../../src/index.js'
import { SOUND } from '../../support/handlers.js'
import type { StoreKind } from '../../support/stores.js'
import { openWorld } from '../../support/world.js'

export const step = defineJob<string>('step', { retry: { maxAttempts: 1, inline: 0 } })
export const node = (payload: string) => ({ job: step, payload })

export async function allParents({ parents }: HandlerContext) {
  const all: ParentResult[] = []
  for await (const parent of parents ?? []) all.push(parent)
  return all
}

/** A world in which `step` returns its payload in capitals, unless `failing` has it. */
export async function openFlows(kind: StoreKind) {
  const opened = await openWorld(kind)
  const { quick, acme, rowsIn, keysOf } = opened
  const ran = new Map<string, ParentResult[]>()
  const failing = new Set<string>()
  const handler = step.handler(async (name, context) => {
    if (failing.has(name)) throw new Error(`${name} broke`)
    ran.set(name, await allParents(context))
    return name.toUpperCase()
  })
  const flowRows = () => rowsIn(keysOf('acme').feature(FLOW_ID).range())
  const expectSound = async () => expect(await quick.verify()).toEqual(SOUND)
  return {
    ...opened,
    ran,
    failing,
    handler,
    flowRows,
    expectSound,
    async expectEnded() {
      expect(await acme.stats()).toMatchObject({ total: 0, dead: 0 })
      expect(await flowRows()).toEqual([])
      await expectSound()
    },
  }
}
