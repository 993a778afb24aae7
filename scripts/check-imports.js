// Checks the imports of src/, types included: they follow the layers, form no circle among files or
// among folders, and lead from no feature to another.
import { readdirSync, readFileSync } from 'node:fs'
import { join, posix, sep } from 'node:path'
import ts from 'typescript'

/** Each layer may import from itself and from those before it. Those before `features` are the core. */
const LAYERS = [
  'base',
  'store',
  'zone',
  'top-level',
  'namespace',
  'tenant',
  'pull-queue',
  'placement',
  'job',
  'consumer',
  'move',
  'operate',
  'features',
  'api',
  'external',
  'client',
  'index',
  'telemetry',
  'dashboard',
  'testing',
  'cli',
]

const root = process.argv[2] ?? 'src'
const files = readdirSync(root, { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => name.replaceAll(sep, '/'))
const imports = files.flatMap((from) =>
  ts
    .preProcessFile(readFileSync(join(root, from), 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => [from, posix.join(from, '..', fileName).replace(/\.js$/, '.ts')]),
)

const layerOf = (file) => file.split('/')[0].replace(/\.ts$/, '')
const levelOf = (file) => LAYERS.indexOf(layerOf(file))
const featureOf = (file) => /^features\/([^/]+)\//.exec(file)?.[1]
const folderOf = (file) => (file.includes('/') ? `${posix.dirname(file)}/` : file)

/** The two entries of the deepest shared folder that the import runs between. */
function betweenSiblings([from, to]) {
  const [a, b] = [from.split('/'), to.split('/')]
  const depth = a.findIndex((part, index) => part !== b[index]) + 1
  return [a, b].map((parts) => parts.slice(0, depth).join('/') + (parts.length > depth ? '/' : ''))
}

function circlesIn(edges) {
  const next = new Map()
  for (const [from, to] of edges)
    if (from !== to) next.set(from, (next.get(from) ?? new Set()).add(to))
  const circles = []
  const done = new Set()
  const visit = (node, path) => {
    if (path.includes(node)) circles.push([...path.slice(path.indexOf(node)), node].join(' -> '))
    else if (!done.has(node)) {
      for (const to of next.get(node) ?? []) visit(to, [...path, node])
      done.add(node)
    }
  }
  for (const node of next.keys()) visit(node, [])
  return circles
}

const faults = new Set([
  ...files
    .filter((file) => levelOf(file) === -1)
    .map((file) => `${file} is in no layer. Add its folder to scripts/check-imports.js`),
  ...imports
    .filter(([from, to]) => levelOf(from) !== -1 && levelOf(to) > levelOf(from))
    .map(
      ([from, to]) => `${from} imports from ${layerOf(to)}, which is not below ${layerOf(from)}`,
    ),
  ...imports
    .filter(([from, to]) => featureOf(from) && featureOf(to) && featureOf(from) !== featureOf(to))
    .map(([from, to]) => `${from} imports from another feature, ${featureOf(to)}. Use a hook`),
  // A circle of files is also one among the entries of the folder that holds them all.
  ...[imports.map(betweenSiblings), imports.map((ends) => ends.map(folderOf))]
    .flatMap(circlesIn)
    .map((circle) => `A circle of imports: ${circle}`),
])
for (const fault of faults) console.error(fault)
console.log(`Checked the imports of ${files.length} files: ${faults.size} point the wrong way.`)
process.exitCode = faults.size > 0 ? 1 : 0
