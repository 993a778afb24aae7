import { contentsOfFile, contentsOfView, isArchive } from '../model/archives.js'
import { rarePath } from '../world/landmarks.js'

const EXPORTED_CLOSED = rarePath('a tenant is exported in several pages')
const IMPORTED = rarePath('a tenant is imported')
const IMPORT_UNDONE = rarePath('an import is undone')
const DELETED = rarePath('a tenant is deleted')

/** An export is of one moment, and nobody sees a part of an import or of a deletion. */
export function checkArchives(world) {
  if (!world.plan.has.archives) return
  const fail = (message) => world.fail('archives', message)
  /** By tenant, its contents in the cluster where it lives. */
  const latest = new Map()
  /** For each open export, the contents that its tenant has had since it began. */
  const moments = new Map()
  /** By archive, what it holds when it is whole. */
  const whole = new Map()

  world.on('copy', ({ before, after }) => {
    if (after.state === 'away') return
    const [{ name }, contents] = [after, contentsOfView(after)]
    latest.set(name, contents)
    for (const [{ tenant }, seen] of moments) if (tenant === name) seen.add(contents)
    if (!isArchive(name) || after.state !== 'open') return
    if (!whole.has(name) && contents !== '') whole.set(name, contents)
    if (contents !== '' && contents !== whole.get(name)) fail(`${name} is open, and not whole`)
    if (before.state === 'closed' && name.endsWith('-copy') && contents !== '')
      world.reach(IMPORTED)
  })

  world.on('call', (call) => {
    if (call.kind === 'export') moments.set(call, new Set([latest.get(call.tenant) ?? '']))
    if (call.kind === 'import') whole.set(call.tenant, contentsOfFile(call.file))
  })

  world.on('return', (call) => {
    const { kind, tenant, label, outcome, result, error } = call
    const seen = moments.get(call)
    moments.delete(call)
    if (error?.code === 'CORRUPT_RECORD' && latest.get(tenant) === '') world.reach(IMPORT_UNDONE)
    if (outcome !== 'done') return
    if (kind === 'export') {
      const contents = contentsOfFile(result)
      if (!seen.has(contents)) fail(`"${label}" gave contents that the tenant never had`)
      if (contents.split(',').length > world.plan.pageRows) world.reach(EXPORTED_CLOSED)
    }
    if (kind === 'import' && latest.get(tenant) !== whole.get(tenant))
      fail(`"${label}" was done, and the tenant is not what was exported`)
    if (kind === 'delete' && latest.get(tenant)) fail(`"${label}" was done, and left keys`)
    if (kind === 'delete' && result.keys > 0) world.reach(DELETED)
  })
}
