// Shows that the simulation can fail: plants each known bug in a temporary copy of the build, and
// runs seeds until one catches it. An argument picks the bugs that have it in their names.
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { availableParallelism, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { PLANTED_BUGS } from '../test/simulation/planted-bugs/index.js'

const MAX_SEEDS = 5_000
/** A patch that only trips other checks is probably broken, and not worth every seed. */
const MAX_OTHER_FAILURES = 200
const COPIED = ['package.json', 'dist', 'proto', 'test/simulation', 'test/support']

const root = fileURLToPath(new URL('..', import.meta.url))
const copy = mkdtempSync(join(tmpdir(), 'quick-planted-'))
process.on('exit', () => rmSync(copy, { recursive: true, force: true }))
process.on('SIGINT', () => process.exit(130))
for (const path of COPIED) cpSync(join(root, path), join(copy, path), { recursive: true })
symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction')

// Each call starts new threads, which load the copy as it then is.
const runner = pathToFileURL(join(copy, 'test/simulation/runner/run-seeds.js'))
const { hasFailed, runSeeds, seedsFrom } = await import(runner)

const bugs = PLANTED_BUGS.filter(({ name }) => name.includes(process.argv[2] ?? ''))
let caught = 0
for (const bug of bugs) {
  const { isCaught, detail } = await hunt(bug).catch((error) => ({
    detail: `The patch breaks the code: ${error}`,
  }))
  console.log(`${isCaught ? 'caught' : 'FAILED'}  ${bug.name}\n        ${detail}`)
  if (isCaught) caught++
}
console.log(`\nThe simulation caught ${caught} of ${bugs.length} planted bugs.`)
process.exitCode = caught > 0 && caught === bugs.length ? 0 : 1

async function hunt({ file, find, replace, caughtBy }) {
  const path = join(copy, 'dist', file)
  const original = readFileSync(path, 'utf8')
  const pieces = original.split(find)
  if (pieces.length !== 2)
    return { detail: `The patch no longer applies: ${file} has ${find} ${pieces.length - 1} times` }

  writeFileSync(path, pieces.join(replace))
  const isCatch = ({ failures }) => failures.has(caughtBy)
  const { results } = await runSeeds(seedsFrom(1, MAX_SEEDS), {
    jobs: availableParallelism(),
    isEnough: (failed) => failed.some(isCatch) || failed.length >= MAX_OTHER_FAILURES,
  }).finally(() => writeFileSync(path, original))
  const found = results.sort((a, b) => a.seed - b.seed).find(isCatch)
  if (!found)
    return {
      detail: `The check of ${caughtBy} passed ${results.length} seeds, of which ${results.filter(hasFailed).length} failed others`,
    }

  const detail = `seed ${found.seed}, ${caughtBy}: ${found.failures.get(caughtBy)}`
  const [control] = (await runSeeds([found.seed])).results
  if (hasFailed(control)) return { detail: `It fails without the bug too: ${detail}` }
  return { isCaught: true, detail }
}
