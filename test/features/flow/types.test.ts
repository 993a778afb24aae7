import { fileURLToPath } from 'node:url'
import ts from 'typescript'
import { expect, test } from 'vitest'

test('a wrong payload or an unknown name in a flow does not compile', () => {
  const path = fileURLToPath(new URL('./types.ts', import.meta.url))
  const options = {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2022,
    lib: ['lib.es2023.d.ts'],
    types: [],
  }
  const host = ts.createCompilerHost(options)
  const program = ts.createProgram([path], options, host)
  const diagnostics = program.getSemanticDiagnostics(program.getSourceFile(path))
  expect(ts.formatDiagnostics(diagnostics, host)).toBe('')
})
