// Lists what users can depend on: the declarations that the package's entries lead to, and the
// command line's flags. Compares that with public-surface.txt, or with --write replaces the file.
import { readFileSync, writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import ts from 'typescript'
import { createProgram } from '../dist/cli/program.js'

const REPORT = 'public-surface.txt'

const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports)
  .filter(([, target]) => target.types)
  .map(([path, { types }]) => ({ name: path.replace('.', 'fdb-quick'), file: resolve(types) }))
const program = ts.createProgram(
  entries.map(({ file }) => file),
  { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: [] },
)
const checker = program.getTypeChecker()
const printer = ts.createPrinter({ removeComments: true })

const resolved = (symbol) =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
const isOurs = (node) => node.getSourceFile().fileName.startsWith(resolve('dist'))
const isTopLevel = (node) => ts.isSourceFile(node.parent) || ts.isVariableDeclaration(node)
const declarationsOf = (symbol) =>
  (symbol?.declarations ?? []).filter(
    (node) => !ts.isSourceFile(node) && isOurs(node) && isTopLevel(node),
  )

function print(symbol) {
  return declarationsOf(symbol)
    .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()))
    .join('\n')
    .replace(/^(export )?(declare )?/gm, '')
    .replace(/^ +#private;\n/gm, '')
}

/** Adds the declarations that `symbol` mentions, and those that they mention. */
function reach(symbol, reached) {
  if (reached.has(symbol) || declarationsOf(symbol).length === 0) return
  reached.add(symbol)
  const visit = (node) => {
    const named = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
    if (named) reach(resolved(named), reached)
    ts.forEachChild(node, visit)
  }
  declarationsOf(symbol).forEach(visit)
}

function describeLibrary() {
  const reached = new Set()
  const sections = entries.map(({ name, file }) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file))
    const exported = checker.getExportsOfModule(module)
    for (const symbol of exported) reach(resolved(symbol), reached)
    return `# Exports of ${name}\n\n${exported
      .map(({ name }) => name)
      .sort()
      .join('\n')}`
  })
  const byName = [...reached].sort((a, b) => (a.name < b.name ? -1 : 1))
  return [...sections, `# Declarations\n\n${byName.map(print).join('\n')}`]
}

function describeCommand(command, path) {
  const operands = command.registeredArguments.map((operand) => {
    const name = operand.name() + (operand.variadic ? '...' : '')
    return operand.required ? `<${name}>` : `[${name}]`
  })
  const name = [...path, command.name()]
  return [
    [...name, ...operands].join(' '),
    ...command.options.map(
      ({ flags, argChoices }) => `    ${flags}${argChoices ? `: ${argChoices.join(', ')}` : ''}`,
    ),
    ...command.commands.flatMap((child) => describeCommand(child, name)),
  ]
}

const commandLine = `# Command line\n\n${describeCommand(createProgram(), []).join('\n')}`
const report = `${[...describeLibrary(), commandLine].join('\n\n')}\n`

if (process.argv.includes('--write')) writeFileSync(REPORT, report)
const recorded = readFileSync(REPORT, 'utf8')
if (recorded === report) {
  console.log(`The public surface is as ${REPORT} has it.`)
} else {
  const onlyIn = (text, other) =>
    text.split('\n').filter((line) => !other.split('\n').includes(line))
  for (const line of onlyIn(recorded, report)) console.error(`- ${line}`)
  for (const line of onlyIn(report, recorded)) console.error(`+ ${line}`)
  console.error(
    `The public surface differs from ${REPORT}. If that breaks no user, run: npm run surface`,
  )
  process.exitCode = 1
}
