import { execFile } from 'node:child_process'
import * as fs from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import {
  isFoundationDbDatabase,
  openFoundationDbStore,
} from '../../../src/store/foundationdb/foundationdb-store.js'
import { scratchFolder } from '../../support/stores.js'

const inProject = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url))

/** Opens a store in an app that has no `foundationdb` package, or has one with this source. */
async function openInApp(packageSource?: string): Promise<unknown> {
  const app = scratchFolder()
  fs.cpSync(inProject('dist'), join(app, 'dist'), { recursive: true })
  fs.mkdirSync(join(app, 'node_modules'))
  fs.symlinkSync(inProject('node_modules/fdb-tuple'), join(app, 'node_modules/fdb-tuple'))
  fs.writeFileSync(join(app, 'package.json'), '{ "type": "module" }')
  fs.writeFileSync(join(app, 'fdb.cluster'), '')
  if (packageSource !== undefined) {
    fs.mkdirSync(join(app, 'node_modules/foundationdb'))
    fs.writeFileSync(join(app, 'node_modules/foundationdb/index.js'), packageSource)
  }
  fs.writeFileSync(
    join(app, 'main.js'),
    `import { openFoundationDbStore } from './dist/store/foundationdb/foundationdb-store.js'
     const outcome = await openFoundationDbStore({ clusterFile: 'fdb.cluster' })
       .then(() => 'opened', ({ code, message }) => ({ code, message }))
     console.log(JSON.stringify(outcome))`,
  )
  const { stdout } = await promisify(execFile)(process.execPath, ['main.js'], {
    cwd: app,
    env: { ...process.env, NODE_PATH: '' },
  })
  return JSON.parse(stdout)
}

const refusingVersion = (message: string) =>
  `exports.setAPIVersion = () => { throw new Error('${message}') }
   exports.open = () => ({})`

test('without the package, the error says to install it', async () => {
  expect(await openInApp()).toEqual({
    code: 'STORE_UNAVAILABLE',
    message: expect.stringContaining('npm install foundationdb'),
  })
})

test.each([
  ['missing', "throw new Error('libfdb_c.so: cannot open shared object file')"],
  ['too old', refusingVersion('API version not supported')],
])('when the client library is %s, the error says which to install', async (_, source) => {
  expect(await openInApp(source)).toEqual({
    code: 'STORE_UNAVAILABLE',
    message: expect.stringMatching(/libfdb_c.*7\.2 or later/),
  })
})

test('an API version that the app has already set is accepted', async () => {
  const source = refusingVersion('foundationdb already initialized with API version 630')
  expect(await openInApp(source)).toBe('opened')
})

test('a missing cluster file is not found, by name', async () => {
  const clusterFile = join(scratchFolder(), 'fdb.cluster')
  await expect(openFoundationDbStore({ clusterFile })).rejects.toMatchObject({
    code: 'STORE_NOT_FOUND',
    message: expect.stringContaining(clusterFile),
  })
})

test('other values are not taken for a Database', async () => {
  for (const value of [undefined, null, 'fdb:', {}, { doTn() {} }]) {
    expect(isFoundationDbDatabase(value)).toBe(false)
  }
  await expect(openFoundationDbStore({ database: {} })).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
  })
})

test('no declaration file needs the package', () => {
  const files = fs.readdirSync(inProject('dist'), { recursive: true, encoding: 'utf8' })
  const declarations = files.filter((file) => file.endsWith('.d.ts'))
  const importsPackage = (file: string) =>
    /(from |import\()['"]foundationdb['"/]/.test(fs.readFileSync(inProject(`dist/${file}`), 'utf8'))
  expect(declarations).not.toEqual([])
  expect(declarations.filter(importsPackage)).toEqual([])
})
