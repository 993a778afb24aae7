import { isArchive } from '../model/archives.js'
import { fault } from '../world/landmarks.js'
import { endanger, movable } from './clusters.js'

const MAX_ROUNDS = 40

/** They count as faults, since they hold up calls and renewals. */
const EXPORT = fault('an export begins')
const IMPORT = fault('an import begins')
const DELETION = fault('a deletion begins')

export const archives = {
  isIn: ({ has }) => has.archives,
  actions: [
    { weight: 2, act: backUp },
    { weight: 2, act: duplicate },
  ],

  /** An operator aborts the exports that were cut short, and deletes the archives. */
  async recover(world, process) {
    const tenants = new Set(
      world.ledger.calls
        .filter(({ kind, tenant = '' }) => kind === 'export' || isArchive(tenant))
        .map(({ tenant }) => tenant),
    )
    for (let round = 0; tenants.size > 0; round++) {
      if (round === MAX_ROUNDS) return world.fail('liveness', `${[...tenants]} will not open`)
      for (const tenant of tenants) {
        let last = await call(world, process, 'abortTransfer', tenant)
        if (isArchive(tenant)) last = await call(world, process, 'delete', tenant)
        if (last.outcome === 'done') tenants.delete(tenant)
      }
      if (tenants.size > 0) await process.sleep(2_000)
    }
  },
}

function backUp(world, process) {
  return download(world, process, world.dice.pick(movable(world)))
}

/** Fills an archive, imports its export under another name, and deletes that. */
async function duplicate(world, process) {
  const { dice, ledger } = world
  const original = `archive${ledger.calls.length}`
  const pages = dice.between(1, 12)
  const filled = await call(world, process, 'fill', original, (tenant) =>
    tenant.transact((tx) => {
      for (let page = 0; page < pages; page++) tx.data.set(['page', page], `${original} ${page}`)
    }),
  )
  if (filled.outcome !== 'done' || !process.isReady) return
  const { result: file } = await download(world, process, original)
  if (file === undefined || !process.isReady) return

  const copy = `${original}-copy`
  const isCutShort = dice.chance(0.2)
  const expects = ({ code }) => isCutShort && code === 'CORRUPT_RECORD'
  async function* upload() {
    yield file.subarray(0, isCutShort ? -dice.between(1, file.length >> 1) : undefined)
  }
  endanger(world, process, IMPORT)
  await call(world, process, 'import', copy, (tenant) => tenant.import(upload()), { file, expects })
  if (!process.isReady) return
  endanger(world, process, DELETION)
  await call(world, process, 'delete', copy)
}

function download(world, process, name) {
  endanger(world, process, EXPORT)
  return call(world, process, 'export', name, async (tenant) => {
    const chunks = []
    for await (const chunk of tenant.export()) {
      chunks.push(chunk)
      await process.sleep(world.dice.between(0, 10))
    }
    return Buffer.concat(chunks)
  })
}

function call({ ledger }, process, kind, name, perform = (tenant) => tenant[kind](), more = {}) {
  return ledger.call(process, { kind, tenant: name, ...more }, () =>
    perform(process.quick.tenant(name)),
  )
}
