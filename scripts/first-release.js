// Builds the first release from the project's history, for the tests and the benchmark that run it
// beside this one. It is built inside `node_modules`, where it finds the project's dependencies.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const FIRST_RELEASE_COMMIT = 'ec001a5c86f8b76757562e890716acd5b76ba051'

const ROOT = fileURLToPath(new URL('..', import.meta.url))
const FOLDER = join(ROOT, 'node_modules/.cache/fdb-quick', FIRST_RELEASE_COMMIT)
const ENTRY = join(FOLDER, 'dist/index.js')
const require = createRequire(import.meta.url)

/**
 * The path of the first release's `dist/index.js`, which the first call builds. Its other modules
 * lie beside it, such as `cli/main.js`. Any number of processes may call this at once.
 */
export function firstReleaseEntry() {
  if (existsSync(ENTRY)) return ENTRY
  requireCommit()
  mkdirSync(dirname(FOLDER), { recursive: true })
  // Built aside and then renamed, so that nobody sees half a build, and a crash leaves no lock.
  const draft = mkdtempSync(`${FOLDER}-`)
  try {
    extract(draft)
    generateRecords(draft)
    transpile(draft)
    renameSync(draft, FOLDER)
  } catch (error) {
    // The rename fails if another process has finished first.
    if (!existsSync(ENTRY)) throw error
  } finally {
    rmSync(draft, { recursive: true, force: true })
  }
  return ENTRY
}

function requireCommit() {
  const { status, error } = spawnSync('git', ['cat-file', '-e', FIRST_RELEASE_COMMIT], {
    cwd: ROOT,
  })
  if (error)
    throw new Error('Building the first release needs `git` on the PATH.', { cause: error })
  if (status === 0) return
  throw new Error(
    `The first release is built from commit ${FIRST_RELEASE_COMMIT.slice(0, 7)}, which this copy ` +
      'of the project lacks. Use a full clone, or run `git fetch --unshallow` in a shallow one.',
  )
}

function extract(folder) {
  const archive = join(folder, 'source.tar')
  const paths = ['package.json', 'src', 'proto', 'dashboard']
  execFileSync('git', ['archive', '--output', archive, FIRST_RELEASE_COMMIT, ...paths], {
    cwd: ROOT,
  })
  execFileSync('tar', ['-xf', 'source.tar'], { cwd: folder })
  rmSync(archive)
}

function generateRecords(folder) {
  const files = readdirSync(join(folder, 'proto')).map((name) => `proto/${name}`)
  // A root name of its own, since `protobufjs` shares each root within a process.
  const flags =
    '--target static-module --wrap esm --root fdb-quick-first-release --no-create --no-verify ' +
    '--no-convert --no-delimited --no-typeurl --no-service --no-beautify --no-comments ' +
    '--out proto/generated/records.js'
  mkdirSync(join(folder, 'proto/generated'))
  const pbjs = require.resolve('protobufjs-cli/bin/pbjs')
  execFileSync(process.execPath, [pbjs, ...flags.split(' '), ...files], { cwd: folder })
}

/** Strips the types without checking them, so it reads no declarations. */
function transpile(folder) {
  const ts = require('typescript')
  const rootDir = join(folder, 'src')
  const files = readdirSync(rootDir, { recursive: true }).filter((name) => name.endsWith('.ts'))
  const { emitSkipped } = ts
    .createProgram(
      files.map((name) => join(rootDir, name)),
      {
        rootDir,
        outDir: join(folder, 'dist'),
        target: ts.ScriptTarget.ES2023,
        module: ts.ModuleKind.ES2022,
        verbatimModuleSyntax: true,
        noCheck: true,
        noResolve: true,
        noLib: true,
        types: [],
      },
    )
    .emit()
  if (emitSkipped) throw new Error('TypeScript could not compile the first release.')
}

// `node scripts/first-release.js` builds it, and prints the path.
if (process.argv[1] === fileURLToPath(import.meta.url)) console.log(firstReleaseEntry())
