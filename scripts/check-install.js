// Installs the package into empty projects, as a user would, and runs it there on each Node that
// it supports and the machine has. The git URL installs what is committed. It needs the npm
// registry.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, dirname, join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { examplesIn } from './doc-examples.js'
import { findProgram, nodeOf, notFound } from './programs.js'
import { missingPrograms, startScratchCluster } from './scratch-cluster.js'

const NODES = [20, 22, 24]
const ROOT = resolve('.')
const { devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'))
const scratch = mkdtempSync(join(tmpdir(), 'quick-install-'))
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }))

// This checkout's own settings, which `npm run` passes on, would not be a user's.
const OWN_SETTINGS =
  /^(npm_config_(ignore_scripts|local_prefix)|npm_package_.*|QUICK_.*|NODE_PATH)$/i
const ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !OWN_SETTINGS.test(name)),
)

const FROM_COMMON_JS = `
const entries = ['', '/testing', '/metrics', '/dashboard', '/postgres'].map((path) => import('fdb-quick' + path))
Promise.all(entries).then(([{ connect }]) => console.log(typeof connect))`
const ASK_FOR_FOUNDATIONDB = `
import { connect } from 'fdb-quick'
await connect('fdb:absent.cluster').catch((error) => console.log(error.code, error.message))`

/** The API page takes the app to have a `db`. */
const API_PAGE = `
import * as fdb from 'foundationdb'
fdb.setAPIVersion(720)
const db = fdb.open(process.env.QUICK_URL.slice('fdb:'.length))
${examplesIn('docs/api.md').runOnFoundationDb}
console.log('order/7 is', String(await db.get('order/7')))
db.close()`

function run(cwd, [command, ...args], env = {}) {
  const { status, stdout, stderr } = spawnSync(command, args, {
    cwd,
    env: { ...ENV, ...env },
    encoding: 'utf8',
    timeout: 300_000,
  })
  if (status !== 0)
    throw new Error(`${command} ${args.join(' ')} ended with ${status}:\n${stdout}${stderr}`)
  return stdout + stderr
}

function check(what, output, expected) {
  if (!expected.test(output)) throw new Error(`${what}: expected ${expected}, and got:\n${output}`)
  console.log(`ok  ${what}`)
}

const pinned = (...names) => names.map((name) => `${name}@${devDependencies[name]}`)

const install = (project, ...args) =>
  run(project, ['npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...args])

function newProject(name, ...packages) {
  const project = join(scratch, name)
  mkdirSync(project)
  writeFileSync(join(project, 'package.json'), '{ "private": true }')
  install(project, ...packages)
  return project
}

/** By major version, an environment whose PATH has that Node first, the running one included. */
function findNodes() {
  const running = Number.parseInt(process.versions.node, 10)
  return [...new Set([...NODES, running])].flatMap((major) => {
    const node = major === running ? process.execPath : findProgram(nodeOf(major))
    if (node) return [[major, { PATH: dirname(node) + delimiter + ENV.PATH }]]
    console.log(`NOT RUN: on Node ${major}. ${notFound(nodeOf(major))}`)
    return []
  })
}

function useAsAnApp(label, project, nodes) {
  writeFileSync(join(project, 'readme.mts'), examplesIn('README.md').run)
  writeFileSync(join(project, 'common.cjs'), FROM_COMMON_JS)
  const flags =
    '--strict --skipLibCheck false --module nodenext --target es2022 --lib es2023'.split(' ')
  check(
    `${label}: the README's example compiles`,
    run(project, ['npx', 'tsc', ...flags, 'readme.mts']),
    /^$/,
  )
  for (const [major, env] of nodes) {
    const on = `${label}, Node ${major}`
    check(
      `${on}: is that Node`,
      run(project, ['node', '--version'], env),
      new RegExp(`^v${major}\\.`),
    )
    check(
      `${on}: the README's example runs`,
      run(project, ['node', 'readme.mjs'], env),
      /"orderId":7/,
    )
    check(`${on}: loads from CommonJS`, run(project, ['node', 'common.cjs'], env), /^function\n$/)
    check(
      `${on}: npx quick demo`,
      run(project, ['npx', '--no', 'quick', 'demo', '--json'], env),
      /^\{/,
    )
  }
}

/** What runs a command as if FoundationDB's client library were not installed, if anything can. */
function withoutClientLibrary() {
  const library = /=> (\S*libfdb_c\.so)/.exec(
    spawnSync('ldconfig', ['-p'], { encoding: 'utf8' }).stdout ?? '',
  )?.[1]
  if (library === undefined) return missingPrograms().length > 0 ? [] : undefined
  const hidden = [
    'unshare',
    '--map-root-user',
    '--mount',
    'sh',
    '-c',
    `mount --bind /dev/null ${library} && exec "$@"`,
    'sh',
  ]
  return spawnSync(hidden[0], [...hidden.slice(1), 'true']).status === 0 ? hidden : undefined
}

async function useFoundationDb(project, nodes) {
  writeFileSync(join(project, 'ask.mjs'), ASK_FOR_FOUNDATIONDB)
  writeFileSync(join(project, 'absent.cluster'), '')
  check(
    'without the foundationdb package, says what to install',
    run(project, ['node', 'ask.mjs']),
    /^STORE_UNAVAILABLE .*npm install foundationdb/,
  )
  install(project, '--ignore-scripts', ...pinned('foundationdb', 'zod'))

  const hidden = withoutClientLibrary()
  if (hidden === undefined)
    console.log('NOT RUN: without the client library, which is installed and cannot be hidden here')
  else {
    check(
      'without the client library, says what to install',
      run(project, [...hidden, 'node', 'ask.mjs']),
      /STORE_UNAVAILABLE .*libfdb_c/,
    )
    check(
      "without the client library, the README's example runs",
      run(project, [...hidden, 'node', 'readme.mjs']),
      /"orderId":7/,
    )
  }

  if (missingPrograms().length > 0)
    return console.log('NOT RUN: on FoundationDB. There is no fdbserver on the PATH')
  writeFileSync(join(project, 'api.mts'), API_PAGE)
  run(project, 'npx tsc --noCheck --module nodenext --target es2022 api.mts'.split(' '))
  const cluster = await startScratchCluster()
  const onCluster = { QUICK_URL: `fdb:${cluster.clusterFile}` }
  try {
    for (const [major, env] of nodes) {
      const output = run(project, ['node', 'readme.mjs'], { ...env, ...onCluster })
      check(`on FoundationDB, Node ${major}: the README's example runs`, output, /"orderId":7/)
    }
    check(
      "on FoundationDB: the API page's examples run, in the app's own transaction too",
      run(project, ['node', 'api.mjs'], onCluster),
      /order\/7 is paid/,
    )
  } finally {
    await cluster.stop()
  }
}

const tools = pinned('typescript', '@types/node')
const pack = ['pack', '--ignore-scripts', '--json', '--pack-destination', scratch]
const [{ filename }] = JSON.parse(execFileSync('npm', pack, { encoding: 'utf8' }))
const nodes = findNodes()

const packed = newProject('packed', join(scratch, filename), ...tools)
useAsAnApp('npm pack', packed, nodes)
await useFoundationDb(packed, nodes)

if (existsSync('.git'))
  useAsAnApp('git URL', newProject('cloned', `git+${pathToFileURL(ROOT)}`, ...tools), nodes)
else console.log('NOT RUN: from a git URL. This folder is not a clone')
