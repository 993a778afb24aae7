// Finds the programs that the tests and the scripts run: where a setting says, or else on the PATH,
// or else in their usual places. Imports only from Node, since it runs on a fresh clone.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, realpathSync } from 'node:fs'
import { homedir } from 'node:os'
import { delimiter, dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

const EXE = process.platform === 'win32' ? '.exe' : ''
const installCommand = (debian, homebrew) =>
  process.platform === 'darwin' ? `brew install ${homebrew}` : `sudo apt-get install ${debian}`

export const isRoot = process.getuid?.() === 0
/** Options for `spawn`. PostgreSQL refuses to run as root, so root runs it as `nobody`. */
export const POSTGRES_USER = isRoot ? { uid: 65534, gid: 65534 } : undefined

export const POSTGRES = {
  name: 'PostgreSQL 12 or later',
  setting: 'QUICK_POSTGRES',
  commands: ['postgres'],
  places: [
    '/usr/lib/postgresql/*/bin',
    '/usr/pgsql-*/bin',
    '/opt/homebrew/opt/postgresql*/bin',
    '/usr/local/opt/postgresql*/bin',
    '/Applications/Postgres.app/Contents/Versions/*/bin',
    'C:/Program Files/PostgreSQL/*/bin',
  ],
  accepts: (path) => existsSync(initdbOf(path)) && versionOf(path, POSTGRES_USER)[0] >= 12,
  install: installCommand('postgresql', 'postgresql@17'),
}

/** Only the `initdb` of the same installation makes a folder that the server opens. */
export const initdbOf = (postgres) => join(dirname(realpathSync(postgres)), `initdb${EXE}`)

export const CHROMIUM = {
  name: 'Chromium or Chrome',
  setting: 'QUICK_CHROMIUM',
  commands: [
    'google-chrome',
    'chromium',
    'chromium-browser',
    'chrome',
    'Google Chrome',
    'Chromium',
  ],
  places: [
    '/usr/bin',
    '/opt/google/chrome',
    '/Applications/Google Chrome.app/Contents/MacOS',
    '/Applications/Chromium.app/Contents/MacOS',
    'C:/Program Files/Google/Chrome/Application',
  ],
  // Ubuntu has a stub that only asks for a snap. On Windows, `--version` would open a window.
  accepts: (path) => process.platform === 'win32' || versionOf(path).length > 0,
  install: installCommand('chromium', '--cask google-chrome'),
}

export const REDIS = {
  name: 'Redis',
  setting: 'QUICK_REDIS',
  commands: ['redis-server'],
  places: [],
  accepts: (path) => versionOf(path).length > 0,
  install: installCommand('redis-server', 'redis'),
}

export const nodeOf = (major, leastMinor = 0) => ({
  name: leastMinor ? `Node ${major} (${major}.${leastMinor} or later)` : `Node ${major}`,
  setting: `QUICK_NODE_${major}`,
  commands: ['node'],
  places: [
    `${homedir()}/.cache/fdb-quick/node${major}/bin`,
    `${process.env.NVM_DIR || `${homedir()}/.nvm`}/versions/node/v${major}.*/bin`,
    `/opt/homebrew/opt/node@${major}/bin`,
    `/usr/local/opt/node@${major}/bin`,
  ],
  accepts(path) {
    const [itsMajor, itsMinor] = versionOf(path)
    return itsMajor === major && itsMinor >= leastMinor
  },
  install: `micromamba create -y -p ~/.cache/fdb-quick/node${major} -c conda-forge nodejs=${major}`,
})

/** The program's path, or undefined. A wrong setting throws, so that a typo is never a skip. */
export function findProgram({ name, setting, commands, places, accepts }, env = process.env) {
  const isUsable = (path) => existsSync(path) && accepts(path)
  if (env[setting]) {
    const path = resolve(env[setting])
    if (isUsable(path)) return path
    throw new Error(`${setting} names ${path}, which does not run as ${name}.`)
  }
  return [...(env.PATH ?? '').split(delimiter).filter(Boolean), ...places.flatMap(expand)]
    .flatMap((folder) => commands.map((command) => resolve(folder, command + EXE)))
    .find(isUsable)
}

export function requireProgram(program) {
  const path = findProgram(program)
  if (path === undefined) throw new Error(notFound(program))
  return path
}

export const notFound = ({ name, install, setting }) =>
  `${name} was not found. Install it with \`${install}\`, or set ${setting} to the program's path.`

/** `[major, minor]`, or `[]` if the program does not run. */
function versionOf(path, user) {
  const { status, stdout } = spawnSync(path, ['--version'], { ...user, timeout: 30_000 })
  const [, major, minor = 0] = (status === 0 && /(\d+)(?:\.(\d+))?/.exec(stdout)) || []
  return major ? [Number(major), Number(minor)] : []
}

/** The folders that a place stands for, newest first. A `*` may end one of its parts. */
function expand(place) {
  const [, parent, prefix, rest] = /^(.*\/)([^/]*)\*(.*)$/.exec(place) ?? []
  if (parent === undefined) return [place]
  return (existsSync(parent) ? readdirSync(parent) : [])
    .filter((name) => name.startsWith(prefix))
    .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
    .map((name) => parent + name + rest)
}

// `node scripts/programs.js postgresql chromium node22` prints those of the names that are missing.
if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const name of process.argv.slice(2)) {
    const major = /^node(\d+)$/.exec(name)?.[1]
    const program = major
      ? nodeOf(Number(major))
      : { postgresql: POSTGRES, chromium: CHROMIUM }[name]
    if (program === undefined) throw new Error(`${name} is not a known program.`)
    if (findProgram(program) === undefined) console.log(name)
  }
}
