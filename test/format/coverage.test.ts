import { readdirSync } from 'node:fs'
import { basename } from 'node:path'
import { fileURLToPath } from 'node:url'
import { unpack } from 'fdb-tuple'
import { expect, test } from 'vitest'
import { FEATURES } from '../../src/client/features.js'
import { Fleet } from '../../src/consumer/fleet/fleet.js'
import { SECTION as NAMESPACE } from '../../src/namespace/namespace-keys.js'
import { CommitMarkers } from '../../src/store/commit-markers.js'
import { Subspace } from '../../src/store/keys.js'
import { readAll } from '../../src/store/paging.js'
import type { Transaction } from '../../src/store/store.js'
import { SECTION as TENANT } from '../../src/tenant/tenant-keys.js'
import { SECTION as TOP_LEVEL } from '../../src/top-level/top-level-keys.js'
import { SECTION as ZONE } from '../../src/zone/zone-keys.js'
import { commit } from '../store/attempts.js'
import { openScratchStore } from '../support/stores.js'
import { FEATURE_ROWS, LEASE_ROWS, NAMESPACE as NAME, ROWS, WRITTEN_AT } from './fixture.js'

type Path = (string | number)[]

const FEATURE = Object.fromEntries(FEATURES.all.map(({ name, id }) => [name, id]))
const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const root = new Subspace().at('quick', NAME)
const ACME: Path = [NAMESPACE.tenants, 'acme']
const MOVED: Path = [NAMESPACE.tenants, 'moved']
const JOBS: Path = [...ACME, TENANT.jobs]

function valuesUnder(path: Path): Buffer[] {
  const prefix = root.key(...path)
  return [...ROWS, ...FEATURE_ROWS.east, ...LEASE_ROWS]
    .filter(([key]) => key.indexOf(prefix) === 0)
    .map(([, value]) => value)
}

/** The sections that no row lies in, under any of the paths. */
function missing(sections: Record<string, number>, ...paths: Path[]): string[] {
  return Object.entries(sections)
    .filter(([, section]) => paths.every((path) => valuesUnder([...path, section]).length === 0))
    .map(([name]) => name)
}

/** For a module that keeps its sections to itself. */
async function sectionsWrittenBy(write: (tx: Transaction, space: Subspace) => unknown) {
  const { store } = await openScratchStore('memory')
  const space = new Subspace()
  await commit(store, (tx) => write(tx, space))
  const rows = await commit(store, (tx) => readAll(tx, space.range()))
  expect(rows).not.toEqual([])
  return Object.fromEntries(rows.map(([key]) => [unpack(key)[0], unpack(key)[0]]))
}

const SECTIONS_BY_FILE: Record<string, [Record<string, number>, ...Path[]]> = {
  'namespace-keys.ts': [NAMESPACE, []],
  'tenant-keys.ts': [TENANT, ACME, MOVED],
  'top-level-keys.ts': [TOP_LEVEL, [NAMESPACE.topLevel]],
  'zone-keys.ts': [ZONE, JOBS],
  'flow/keys.ts': [
    { notices: 0, flows: 1 },
    [NAMESPACE.tenants, 'flows', TENANT.features, FEATURE.flow],
  ],
}

test.each(Object.entries(SECTIONS_BY_FILE))('the fixture has each section of %s', (_, where) => {
  expect(missing(...where)).toEqual([])
})

test('the fixture has keys of each feature', () => {
  const tenants = ['acme', 'flows', 'scheduled'].map((name) => [
    NAMESPACE.tenants,
    name,
    TENANT.features,
  ])
  expect(missing(FEATURE, ...tenants)).toEqual([])
})

test('no file of keys is left out of that check', () => {
  const files = readdirSync(inProject('src'), { recursive: true, encoding: 'utf8' })
  const keyFiles = files.filter((file) => file.endsWith('-keys.ts')).map((file) => basename(file))
  expect(['flow/keys.ts', ...keyFiles].sort()).toEqual(Object.keys(SECTIONS_BY_FILE).sort())
})

test('the fixture has each section that the fleet writes', async () => {
  const beat = { id: 'a', expiresAt: 1, startedAt: 0, host: '', pid: 1, running: 0, capacity: 1 }
  const sections = await sectionsWrittenBy((tx, space) =>
    new Fleet(space).beat(tx, { ...beat, types: [] }, 0),
  )
  expect(missing(sections, [NAMESPACE.fleet])).toEqual([])
})

test('the fixture has each section that commit markers write', async () => {
  const sections = await sectionsWrittenBy((tx, space) =>
    new CommitMarkers(space, Math.random).write(tx, WRITTEN_AT),
  )
  expect(missing(sections, [NAMESPACE.commits])).toEqual([])
})
