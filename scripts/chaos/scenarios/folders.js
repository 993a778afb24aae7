import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { smallDisk } from '../small-disk.js'
import { Workload } from '../workload.js'

export async function fullDisk(stage) {
  const disk = smallDisk(stage)
  const workload = new Workload(stage, `file:${disk.folder}`)
  const { crew } = workload
  stage.figures.disk = disk.kind

  crew.onStart = disk.confine
  workload.produce(20_000)
  await expectError(stage, workload, 'STORE_FAILED', [disk.folder, 'full'])
  // Starting, and starting again, must also work or fail cleanly with no room.
  workload.consume()
  await crew.replace(await crew.pick('producer'))
  await stage.sleep(3_000)

  crew.onStart = () => {}
  disk.enlarge(crew.all().map(({ child }) => child.pid))
  await crew.ready()
  await workload.progress()
  await workload.finish(['STORE_FAILED'])
}

export async function readOnly(stage) {
  const { store, workload } = await storeWithBacklog(stage)
  const permit = (folderMode, fileMode) => {
    chmodSync(store, folderMode)
    for (const name of readdirSync(store)) chmodSync(join(store, name), fileMode)
  }
  const restore = () => permit(0o755, 0o644)
  stage.defer(restore)

  permit(0o555, 0o444)
  for (const role of ['producer', 'consumer']) {
    workload.crew.start({ role, unprivileged: true })
    await expectError(stage, workload, 'STORE_FAILED', [store, 'must be writable'])
    await workload.crew.dismiss(role)
  }
  restore()
  workload.consume()
  await workload.finish(['STORE_FAILED'])
}

export async function notAStore(stage) {
  const { store, workload } = await storeWithBacklog(stage)
  const data = readFileSync(join(store, 'data.mdb'))
  const text = Buffer.from('These are notes, and not a database.\n'.repeat(1_000))
  const half = data.subarray(0, data.length / 2)
  const mistakes = [
    { file: 'data.mdb', holds: text, code: 'STORE_FAILED', says: 'not a store' },
    { file: 'data.mdb', holds: half, code: 'STORE_FAILED', says: 'cut short' },
    { file: 'notes', holds: text, code: 'STORE_NOT_FOUND', says: 'no embedded', create: false },
    { file: 'notes', holds: text, code: 'INVALID_ARGUMENT', says: 'is a file', opens: 'notes' },
  ]

  for (const [index, { file, holds, code, says, create, opens = '' }] of mistakes.entries()) {
    const folder = stage.folder(`mistake-${index}`)
    const path = join(folder, opens)
    writeFileSync(join(folder, file), holds)
    workload.crew.start({ role: 'producer', url: `file:${path}`, create })
    await expectError(stage, workload, code, [path, says])
    await workload.crew.dismiss('producer')
    const isUntouched =
      readdirSync(folder).length === 1 && readFileSync(join(folder, file)).equals(holds)
    stage.expect(isUntouched, `A folder that was refused with "${says}" was changed`)
  }
  workload.consume()
  await workload.finish(mistakes.map(({ code }) => code))
}

/** A store that holds acknowledged items, and that no process has open. */
export async function storeWithBacklog(stage) {
  const store = stage.folder('store')
  const workload = new Workload(stage, `file:${store}`)
  workload.produce(10_000)
  await workload.acknowledged(5_000)
  await workload.crew.dismiss('producer')
  return { store, workload }
}

async function expectError(stage, workload, code, phrases) {
  const latest = () => workload.ledger.errors.get(code)
  const before = latest()
  await stage.until(`a call to fail with ${code}`, () => latest() !== before)
  const { message } = latest()
  for (const phrase of phrases)
    stage.expect(message.includes(phrase), `The error does not say "${phrase}": ${message}`)
}
