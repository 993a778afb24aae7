import { execFile } from 'node:child_process'
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import pg from 'pg'
import ts from 'typescript'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { examplesIn } from '../scripts/doc-examples.js'
import { POSTGRES } from '../scripts/programs.js'
import { startPostgres } from './support/postgres-server.js'
import { skipWithout } from './support/skips.js'
import { scratchFolder } from './support/stores.js'

const ROOT = fileURLToPath(new URL('..', import.meta.url))
const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]
const EXAMPLES = PAGES.map((page) => ({ page, ...examplesIn(join(ROOT, page)) })).filter(
  ({ checked }) => checked !== '',
)

// An app that depends on this package, and on everything that this package is developed with.
const app = mkdtempSync(join(tmpdir(), 'quick-docs-'))
mkdirSync(join(app, 'node_modules'))
for (const name of readdirSync(join(ROOT, 'node_modules')))
  symlinkSync(join(ROOT, 'node_modules', name), join(app, 'node_modules', name), 'junction')
symlinkSync(ROOT, join(app, 'node_modules', 'fdb-quick'), 'junction')
afterAll(() => rmSync(app, { recursive: true, force: true }))

const OPTIONS = {
  strict: true,
  skipLibCheck: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  lib: ['lib.es2023.d.ts'],
  types: ['node'],
  typeRoots: [join(app, 'node_modules/@types')],
}

function save(page: string, extension: string, code: string) {
  const file = join(app, basename(page, '.md') + extension)
  writeFileSync(file, code)
  return file
}

/** A database with the tables that the examples take an app to have. */
async function appDatabase() {
  const server = await startPostgres()
  onTestFinished(() => server.remove())
  const client = new pg.Client(server.url)
  await client.connect()
  await client.query('create table orders (id int, paid boolean); create table receipts (id int)')
  await client.end()
  return server.url
}

test('the examples in the docs compile', () => {
  expect(EXAMPLES.map(({ page }) => page)).toContain('README.md')
  const files = EXAMPLES.map(({ page, checked }) => save(page, '.mts', checked))
  const host = ts.createCompilerHost(OPTIONS)
  const program = ts.createProgram(files, OPTIONS, host)
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)).toBe('')
})

test.for(EXAMPLES.filter(({ run }) => run !== ''))(
  'the examples in $page run to their end',
  async ({ page, run }, { skip }) => {
    if (run.includes('DATABASE_URL')) skipWithout(POSTGRES, skip)
    const { outputText } = ts.transpileModule(run, {
      compilerOptions: OPTIONS,
      fileName: 'page.mts',
    })
    const cwd = scratchFolder()
    const env = { ...process.env, QUICK_URL: `file:${join(cwd, 'store')}` }
    if (run.includes('DATABASE_URL')) env.DATABASE_URL = await appDatabase()
    const ran = promisify(execFile)(process.execPath, [save(page, '.mjs', outputText)], {
      cwd,
      env,
      timeout: 50_000,
    })
    await expect(ran).resolves.toBeDefined()
  },
)

const anchorsOf = (file: string) =>
  Array.from(readFileSync(file, 'utf8').matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  const from = join(ROOT, page)
  const prose = readFileSync(from, 'utf8').replace(/^```.*?^```$/gms, '')
  const broken = Array.from(prose.matchAll(/\]\((?!https?:)([^)]+)\)/g), ([, link]) => link).filter(
    (link) => {
      const [path, anchor] = link.split('#')
      const file = path === '' ? from : join(dirname(from), path)
      return !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor))
    },
  )
  expect(broken).toEqual([])
})
