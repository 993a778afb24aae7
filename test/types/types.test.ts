import { fileURLToPath } from 'node:url'
import ts from 'typescript'
import { expect, test } from 'vitest'

const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url))

test('the examples compile as marked, against declarations that need no foundationdb', () => {
  const options = {
    strict: true,
    noEmit: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2022,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
  }
  const host = ts.createCompilerHost(options)
  const program = ts.createProgram([pathOf('./examples.ts')], options, host)
  const filesIn = (folder: string) =>
    program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(pathOf(folder)))
  const declarations = filesIn('../../dist/')
  const diagnostics = [...filesIn('./'), ...declarations].flatMap((file) => [
    ...program.getSyntacticDiagnostics(file),
    ...program.getSemanticDiagnostics(file),
  ])
  expect(ts.formatDiagnostics(diagnostics, host)).toBe('')
  const imports = declarations.flatMap(({ text }) =>
    ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName),
  )
  expect(imports).toContain('pino')
  expect(imports).not.toContain('foundationdb')
})
