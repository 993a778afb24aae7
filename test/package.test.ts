import { execFileSync, spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { afterAll, beforeAll, expect, test } from 'vitest'

const ROOT = fileURLToPath(new URL('..', import.meta.url))
const project = mkdtempSync(join(tmpdir(), 'quick-package-'))
const installed = join(project, 'node_modules', 'fdb-quick')
const manifest = () => JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'))

// An app that has installed the packed files, their dependencies, and no `foundationdb`.
beforeAll(() => {
  const pack = ['pack', '--ignore-scripts', '--json', '--pack-destination', project]
  const [{ filename }] = JSON.parse(execFileSync('npm', pack, { cwd: ROOT, encoding: 'utf8' }))
  mkdirSync(installed, { recursive: true })
  execFileSync('tar', ['-xzf', join(project, filename), '-C', installed, '--strip-components=1'])
  for (const name of [...Object.keys(manifest().dependencies), '@types/node']) {
    const link = join(project, 'node_modules', name)
    mkdirSync(dirname(link), { recursive: true })
    symlinkSync(join(ROOT, 'node_modules', name), link, 'junction')
  }
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }')
})

afterAll(() => rmSync(project, { recursive: true, force: true }))

function node(...args: string[]) {
  const env = { ...process.env, NODE_PATH: '', QUICK_URL: '', QUICK_NAMESPACE: '' }
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: project,
    env,
    encoding: 'utf8',
    timeout: 55_000,
  })
  return { status, stdout, stderr }
}

const APP = `
import { connect, defineJob, type Stats } from 'fdb-quick'

const greet = defineJob<{ name: string }>('greet')
const quick = await connect('file:queue')
const acme = quick.tenant('acme')
await acme.transact((tx) => tx.enqueue(greet, { name: 'Ada' }))

export function misuse() {
  // @ts-expect-error The payload's type travels with the job.
  return acme.enqueue(greet, { name: 1 })
}

const stats: Stats = await acme.stats()
const name = await new Promise<string>((resolve) => {
  void quick.consume({ handlers: [greet.handler((payload) => resolve(payload.name))] })
})
await quick.close()
console.log(stats.total, name)
`

test('a strict TypeScript app compiles against the package, and runs a job', () => {
  writeFileSync(join(project, 'app.ts'), APP)
  const flags = '--strict --skipLibCheck false --module nodenext --target es2022 --lib es2022'
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc')
  expect(node(tsc, ...flags.split(' '), 'app.ts')).toEqual({ status: 0, stdout: '', stderr: '' })
  expect(node('app.js')).toEqual({ status: 0, stdout: '1 Ada\n', stderr: '' })
})

test('asking for FoundationDB says what to install', () => {
  const script = `
    import { connect } from 'fdb-quick'
    try {
      import.meta.resolve('foundationdb')
      console.log('foundationdb is installed')
    } catch {
      await connect('fdb:').catch((error) => console.log(error.code, error.message))
    }`
  expect(node('--input-type=module', '--eval', script)).toEqual({
    status: 0,
    stdout: expect.stringMatching(/^STORE_UNAVAILABLE .*libfdb_c.*npm install foundationdb/),
    stderr: '',
  })
})

test('the package has its command', () => {
  const { bin, version } = manifest()
  const command = join(installed, bin.quick)
  expect(readFileSync(command, 'utf8')).toMatch(/^#!\/usr\/bin\/env node\n/)
  expect(node(command, '--version')).toEqual({ status: 0, stdout: `${version}\n`, stderr: '' })
})
