// Checks that imports in src/ point one way, from the command line down toward the store.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import ts from 'typescript'

/** Each layer may import from itself and from those before it. */
const LAYERS = [
  'base',
  'store',
  'zone',
  'top-level',
  'tenant',
  'placement',
  'features',
  'flow',
  'schedule',
  'job',
  'consumer',
  'move',
  'external',
  'operate',
  'client',
  'index',
  'telemetry',
  'dashboard',
  'postgres',
  'testing',
  'cli',
]

const root = resolve(process.argv[2] ?? 'src')
const layerOf = (file) =>
  relative(root, file)
    .split(sep)[0]
    .replace(/\.[jt]s$/, '')

function faultsIn(file) {
  const name = relative(root, file)
  const level = LAYERS.indexOf(layerOf(file))
  if (level === -1) return [`${name} is in no layer. Add its folder to scripts/check-imports.js`]
  const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'))
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => layerOf(resolve(dirname(file), fileName)))
    .filter((layer) => !LAYERS.slice(0, level + 1).includes(layer))
    .map((layer) => `${name} imports from ${layer}, which is not below ${LAYERS[level]}`)
}

const files = readdirSync(root, { recursive: true }).filter((name) => name.endsWith('.ts'))
const faults = files.flatMap((name) => faultsIn(join(root, name)))
for (const fault of faults) console.error(fault)
console.log(`Checked the imports of ${files.length} files: ${faults.length} point the wrong way.`)
process.exitCode = faults.length > 0 ? 1 : 0
