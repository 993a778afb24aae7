// Installs what is missing and compiles what has changed. Imports only from Node, since it runs
// on a fresh clone.
import { spawnSync } from 'node:child_process'
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

function run(command) {
  // Progress goes to stderr, which leaves stdout to the command that follows the build.
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(status ?? 1)
}

function changedAt(path) {
  if (!existsSync(path)) return 0
  const stats = statSync(path)
  const children = stats.isDirectory() ? readdirSync(path) : []
  return Math.max(stats.mtimeMs, ...children.map((child) => changedAt(join(path, child))))
}

const isStale = (output, inputs) => inputs.some((input) => changedAt(input) > changedAt(output))

if (isStale('node_modules/.package-lock.json', ['package-lock.json'])) {
  run('npm ci --include=dev --no-audit --no-fund')
}

const PROTO_FILES = readdirSync('proto')
  .filter((name) => name.endsWith('.proto'))
  .map((name) => `proto/${name}`)

if (isStale('proto/generated/records.d.ts', [...PROTO_FILES, 'scripts/build.js'])) {
  mkdirSync('proto/generated', { recursive: true })
  run(
    'npx pbjs --target static-module --wrap esm --root fdb-quick --no-create --no-verify ' +
      '--no-convert --no-delimited --no-typeurl --no-service --dts ' +
      `--out proto/generated/records.js ${PROTO_FILES.join(' ')}`,
  )
  // The types import `long` although no field needs it, and the package does not depend on it.
  const types = readFileSync('proto/generated/records.d.ts', 'utf8')
  writeFileSync('proto/generated/records.d.ts', types.replace(/^import Long\b.*\n/m, ''))
}

if (isStale('dist/.built', ['src', 'proto', 'tsconfig.json'])) {
  rmSync('dist', { recursive: true, force: true })
  run('npx tsc')
  // The page runs in a browser, so it has a tsconfig of its own. It needs the declarations above.
  run('npx tsc -p src/dashboard/page')
  cpSync('src/dashboard/page', 'dist/dashboard/page', {
    recursive: true,
    filter: (path) => !/\.(ts|json)$/.test(path),
  })
  chmodSync('dist/cli/main.js', 0o755)
  writeFileSync('dist/.built', '')
}
